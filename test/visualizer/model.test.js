import Appcore, { defineService, health } from "appcore";
import { observe, status as statusOf } from "appcore/inspect";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { configRows } from "../../visualizer/model/configRows.ts";
import { headline } from "../../visualizer/model/headline.ts";
import { problemRows } from "../../visualizer/model/problemRows.ts";
import { Recording } from "../../visualizer/model/Recording.ts";
import { serviceRows } from "../../visualizer/model/serviceRows.ts";
import { standingOf } from "../../visualizer/model/standingOf.ts";
import { deferred } from "../support/apps.js";

const NAMES = ["db", "web", "cache", "warmer"];
const FAULTS = ["start", "check", "task", "stop"];
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Four services, two of them optional. Each fails in the ways that `faults` lists for it. */
function shop(faults) {
  const all = {};
  function add(name, options) {
    const has = (fault) => faults.has(`${name} ${fault}`);
    const throwIf = (fault) => has(fault) && Promise.reject(new Error(`${name} ${fault}`));
    async function start({ check, task, defer }) {
      await throwIf("start");
      check(() => throwIf("check") || true, { every: 300 });
      task(async (signal) => {
        while (!signal.aborted) await (throwIf("task") || sleep(200));
      });
      defer(() => has("stop") && sleep(3000));
    }
    const retry = { attempts: 6, delay: 200 };
    all[name] = defineService({ name, refreshable: true, retry, start, ...options });
  }
  add("db");
  add("cache", { optional: true });
  add("warmer", { optional: true, needs: { cache: all.cache, db: all.db } });
  add("web", { needs: { db: all.db }, wants: { cache: all.cache } });
  return all;
}

function recordingOf(app) {
  const recording = new Recording();
  return { recording, stop: observe(app, (event) => recording.take(event)) };
}

/** The page agrees with `health(app)`, and has the problems of `status(app)`. */
function expectTrue(recording, app) {
  const { root } = recording;
  const { status, services } = health(app);
  expect(recording.healthOf(root).status).toBe(status);
  const rows = serviceRows(root, Infinity, { by: "name" }).filter(({ role }) => role === "current");
  expect(rows.map(({ name, state }) => [name, state])).toEqual(
    NAMES.toSorted().map((name) => [name, services[name].state]),
  );
  const keys = configRows(root, Infinity).filter(({ builtIn, branch }) => !builtIn && !branch);
  for (const { path, value } of keys) expect(value).toEqual(app.get(path));
  const shown = problemRows(root, Infinity);
  const problems = shown.filter(({ kind }) => kind === "problem");
  const fromPage = problems.map(({ reason, at }) => `${reason} since ${at}`);
  const fromApp = statusOf(app).problems.map(({ message, since }) => `${message} since ${since}`);
  expect(fromPage.toSorted()).toEqual(fromApp.toSorted());
  const saysWell = headline(root, Infinity, shown).text.includes("all is well");
  expect(saysWell && status !== "up").toBe(false);
}

const anyStep = fc.record({
  action: fc.constantFrom("fault", "fault", "mend", "change", "restart", "switch", "flood"),
  name: fc.constantFrom(...NAMES),
  fault: fc.constantFrom(...FAULTS),
  pause: fc.constantFrom(0, 100, 1000, 7000),
});

test("whatever happens to its services, an open page and a late one tell the truth", async () => {
  vi.useFakeTimers({ toFake: ["Date", "setTimeout", "clearTimeout"] });
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => (vi.useRealTimers(), warn.mockRestore()));

  const property = fc.asyncProperty(
    fc.array(anyStep, { maxLength: 12, size: "max" }),
    async (steps) => {
      const faults = new Set();
      const services = shop(faults);
      const app = Appcore()
        .on("error", () => {})
        .use(...Object.values(services));
      const open = recordingOf(app).recording;
      await app.reached("running");
      let hasFlooded = false;
      for (const [index, { action, name, fault, pause }] of steps.entries()) {
        if (action === "fault") faults.add(`${name} ${fault}`);
        if (action === "mend") faults.clear();
        if (action === "change") app.set([name, "size"], index);
        if (action === "restart") void services[name].restart(app);
        if (action === "switch") app.set("cache.enabled", app.get("cache.enabled") === false);
        if (action === "flood" && !hasFlooded) {
          hasFlooded = true;
          for (let n = 0; n < 500; n++) app.wait()();
        }
        await vi.advanceTimersByTimeAsync(pause);
        expectTrue(open, app);
      }
      const late = recordingOf(app);
      late.stop();
      expectTrue(late.recording, app);

      app.stop().catch(() => {});
      await vi.advanceTimersByTimeAsync(60_000);
      expectTrue(open, app);
      expect(serviceRows(open.root, Infinity, { by: "name" })).toHaveLength(NAMES.length);
      expect(problemRows(open.root, Infinity).filter(({ kind }) => kind === "change")).toEqual([]);
    },
  );
  await fc.assert(property, { seed: 22, numRuns: 20 });
});

test("a stop before a gap is not ended by one after it", async () => {
  let isDown = false;
  const start = () => isDown && Promise.reject(new Error("refused"));
  const mail = defineService({ name: "mail", optional: true, retry: { delay: 600_000 }, start });
  const app = await Appcore().use(mail).reached("running");
  await mail.ready(app);
  isDown = true;
  await mail.restart(app);
  for (let n = 0; n < 1100; n++) app.set("n", n);
  await app.stop();

  const { root } = recordingOf(app).recording;
  const { status, work } = standingOf(root, root.timeline.named.get("mail"), Infinity);
  expect(status).toBe("stopped");
  expect(work?.from.seq ?? Infinity).toBeGreaterThan(root.gap.to.seq);
});

test("a recording is full after 5,000 live events, or as many as its catch-up had", async () => {
  for (const [plugins, room] of [
    [0, 5000],
    [3000, 6000],
  ]) {
    const app = Appcore();
    for (let n = 0; n < plugins; n++) app.use({ name: `p${n}` });
    await app.reached("running");
    const { recording } = recordingOf(app);
    recording.setLink("connected");
    for (let n = 0; n < room; n++) app.set("n", n);
    expect(recording.isFull).toBe(false);
    for (let n = 0; n < 100; n++) app.set("n", n);
    expect(recording.isFull).toBe(true);
  }
});

test("a refresh that began in dropped history is older than its first known event", async () => {
  const [started, stopped] = [deferred(), deferred()];
  const start = ({ app, defer }) =>
    app.get("db.size") ? started.promise : void defer(() => stopped.promise);
  const app = await Appcore()
    .use(defineService({ name: "db", refreshable: true, start }))
    .reached("running");
  onTestFinished(() => (stopped.resolve(), app.stop()));
  const changesIn = ({ root }) =>
    problemRows(root, Infinity).filter(({ kind }) => kind === "change");
  const open = recordingOf(app).recording;
  app.set("db.size", 1);
  await expect.poll(() => changesIn(open)).toHaveLength(1);
  for (let n = 0; n < 1100; n++) app.set("n", n);
  started.resolve();
  await expect.poll(() => changesIn(open)[0].next).toMatch(/in use/);

  expect(changesIn(open)).toMatchObject([{ isOlder: false }]);
  expect(changesIn(recordingOf(app).recording)).toMatchObject([{ isOlder: true }]);
});
