import { Appcore, defineService } from "appcore";
import { logTo, status } from "appcore/inspect";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { createMachine } from "xstate";
import { COUNT_SURVIVORS } from "../support/processes.js";
import { program } from "../support/programs.js";

beforeEach(() => {
  const warning = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  return () => warning.mockRestore();
});

const SOON = { attempts: Infinity, delay: 1, maxDelay: 1 };
const ANY = { "~standard": { version: 1, vendor: "test", validate: (value) => ({ value }) } };

/** Throws that many times, and then calls `then`. */
function failing(times, then = () => {}) {
  return (...args) => {
    if (times-- > 0) throw new Error("refused");
    return then(...args);
  };
}

/** Runs an app. `lines` are its log's records from `info` up, but for those of states and plugins, with T for a time. */
async function logged(service, config) {
  const app = Appcore(config).use(service);
  const [lines, records] = [[], []];
  const at = (level) => (fields, message) => {
    records.push(fields);
    // A short pause may be over by the time of its record.
    const text = message.replace(/ now\.$/, " in T.").replace(/\d+ (ms|s|min)\b/, "T");
    if (!["plugin", "transition"].includes(fields.event)) lines.push(`${level} ${text}`);
  };
  logTo(app, { debug() {}, info: at("info"), warn: at("warn"), error: at("error") });
  onTestFinished(() => app.stop());
  await app.reached("running");
  return { app, lines, records };
}

test("a failure that repeats gets one line when it begins, and one when it ends", async () => {
  const cache = defineService({ name: "cache", optional: true, retry: SOON, start: failing(12) });
  const { lines, records } = await logged(cache);
  await expect
    .poll(() => lines)
    .toEqual([
      'warn Optional service "cache" is down: refused. Attempt 2 follows in T.',
      'info Problem ended after T: Optional service "cache" is down.',
    ]);
  const about = { code: "service.retrying", plugin: "cache", since: expect.any(Number) };
  expect(records.filter(({ event }) => event === "problem")).toMatchObject([
    { ...about, error: { message: "refused" }, nextAt: expect.any(Number), affects: [] },
    { ...about, duration: expect.any(Number) },
  ]);
});

test("so does a task that crashes in a loop, and its return is logged too", async () => {
  const start = ({ task }) => task(failing(3));
  const { lines } = await logged(defineService({ name: "worker", retry: SOON, start }));
  await expect
    .poll(() => lines.toSorted((a, b) => a.localeCompare(b)))
    .toEqual([
      'info Problem ended after T: Service "worker" has a task that fails.',
      'info Service "worker" has a task that returned',
      'warn Service "worker" has a task that fails: refused. It runs again in T.',
    ]);
});

test("an optional service in a crash loop does not log each stop and start", async () => {
  let runs = 0;
  const start = ({ task }) => task(() => Promise.reject(new Error(`run ${++runs}`)));
  const a = defineService({ name: "a", optional: true, retry: SOON, start });
  const { records } = await logged(a);
  await expect.poll(() => runs).toBeGreaterThan(2);
  const [count, runsSoFar] = [records.length, runs];
  await expect.poll(() => runs).toBeGreaterThan(runsSoFar + 5);
  expect(records.slice(count)).toEqual([]);
});

test("a late logger gets a problem whose beginning the history has dropped, with its true age", async () => {
  const retry = { attempts: 1 };
  const app = await Appcore().reached("running");
  onTestFinished(() => app.stop());
  app.use(defineService({ name: "a", optional: true, retry, start: failing(1) }));
  await expect.poll(() => status(app).problems).toMatchObject([{ code: "service.failed" }]);
  const [{ since }] = status(app).problems;
  for (let n = 0; n < 1100; n++) app.set("n", n);

  const warn = vi.fn();
  logTo(app, { debug() {}, info() {}, warn, error() {} });
  expect(warn.mock.calls).toMatchObject([[{ code: "service.failed", since }, expect.any(String)]]);
});

test.each([
  [
    "its last attempt",
    { retry: { attempts: 1 }, start: failing(1) },
    /^has failed: refused\. It is tried again/,
  ],
  [
    "its table",
    {
      config: {
        "~standard": { ...ANY["~standard"], validate: () => ({ issues: [{ message: "bad" }] }) },
      },
      start() {},
    },
    /^has failed: [^]*a: bad/,
  ],
  ["its cleanup", { start: ({ defer }) => defer(failing(1)) }, /^has a cleanup that failed$/],
  [
    "its actor",
    {
      retry: { attempts: 1 },
      start: ({ spawn }) => void spawn(createMachine({ after: { 1: { actions: failing(1) } } })),
    },
    /^has failed: The actor .* refused/,
  ],
])("the log tells when an optional service fails in %s", async (where, definition, what) => {
  const { app, lines } = await logged(defineService({ name: "a", optional: true, ...definition }));
  if (where === "its cleanup") app.set("a.enabled", false);
  const warnings = () => lines.flatMap((line) => line.split('warn Optional service "a" ')[1] ?? []);
  await expect.poll(warnings).toEqual([expect.stringMatching(what)]);
});

test("restarts and switches are logged", async () => {
  const cache = defineService({ name: "cache", optional: true, start() {} });
  const { app, lines } = await logged(cache);
  await cache.restart(app);
  app.set("cache.enabled", false);
  await expect.poll(() => lines).toContain('info Optional service "cache" is off');
  app.set("cache.enabled", true);
  await expect
    .poll(() => lines.filter((line) => !line.includes("settings")))
    .toEqual([
      'info Optional service "cache" is restarting',
      'info Optional service "cache" is off',
      'info Optional service "cache" was switched on',
    ]);
});

test("further tries of a refresh are one problem, and a slow old instance is named", async () => {
  let finish;
  const close = () => new Promise((done) => (finish = done));
  const next = failing(3);
  const start = ({ config, defer }) => (config.size === 1 ? defer(close) : next());
  const db = defineService({ name: "db", config: ANY, refreshable: true, retry: SOON, start });
  const { app, lines } = await logged(db, { db: { size: 1 }, lifecycle: { stopTimeout: 20 } });
  app.set("db.size", 2);
  await expect
    .poll(() => lines)
    .toEqual([
      'info Service "db" had its settings changed',
      'warn Service "db" keeps its old settings, because its new ones fail: refused. Try 2 follows in T.',
      'info Service "db" was refreshed',
      'info Problem ended after T: Service "db" keeps its old settings, because its new ones fail.',
      'warn An old instance of service "db" is slow to stop. Waiting for: The cleanup "close" of service "db". That is given up in T.',
    ]);
  finish();
});

test("a report says what else was unwell or unfinished, masked", async () => {
  const { code, stderr } = await program(`
    import { observe } from "appcore/inspect";
    const config = { "~standard": { version: 1, vendor: "test", validate: (value) => ({ value }) } };
    const retry = { attempts: 9, delay: "1h", maxDelay: "1h" };
    const cache = defineService({ name: "cache", optional: true, retry, start: () => fail("no sesame") });
    const refreshable = (name, start) => defineService({ name, config, retry, refreshable: true, start });
    const db = refreshable("db", ({ config }) => config.next && fail("denied"));
    let letClose;
    const closed = new Promise((done) => (letClose = done));
    const web = refreshable("web", ({ config, defer }) => config.next || defer(function close() { return closed; }));
    let starts = 0;
    const queue = defineService({ name: "queue", retry, start: () => starts++ && fail("away") });
    const app = await run(Appcore({ token: "sesame", db: {}, web: {} }).use(cache, db, web, queue));
    busy();
    await queue.restart(app);
    app.set({ db: { next: true }, web: { next: true } });
    await new Promise((done) => observe(app, ({ problem }) => problem?.code === "service.stopping" && done()));
    app.onState("stopping", () => letClose());
    fail("boom");`).exited;
  expect(code).toBe(1);
  expect(
    /Meanwhile:\n([^]*?)\n\n/
      .exec(stderr)[1]
      .split("\n")
      .map((line) => line.trim()),
  ).toEqual([
    '- Optional service "cache" is down: no ********',
    '- Service "queue" is down: away',
    '- Service "db" keeps its old settings, because its new ones fail: denied',
    '- An old instance of service "web" is slow to stop. Waiting for: The cleanup "close" of service "web"',
  ]);
});

test("run, the log, traces and inspectors keep nothing of a sub-app that is forgotten", async () => {
  const source = `
    import { trace } from "@opentelemetry/api";
    import { inspect } from "appcore/inspect";
    import { traceTo } from "appcore/otel";
    const app = await run(Appcore(), { logger: { debug() {}, info() {}, warn() {}, error() {} } });
    const refs = [];
    inspect(app, ({ type, actorRef }) => type === "@xstate.actor" && actorRef.sessionId !== app.id && refs.push(new WeakRef(actorRef)));
    const tracer = trace.getTracer("test");
    const startSpan = (name, options) => {
      const span = tracer.startSpan(name);
      if (options.attributes["appcore.app"] !== app.id) refs.push(new WeakRef(span));
      return span;
    };
    traceTo(app, { startSpan });
    async function session(start) {
      const inner = Appcore().on("error", () => {}).use(defineService({ name: "db", start }));
      const outer = Appcore().use(inner);
      refs.push(new WeakRef(outer), new WeakRef(inner));
      app.use(outer);
      await inner.reached("running").catch(() => {});
      await outer.stop();
    }
    await session(() => {});
    await session(() => fail("refused"));
    ${COUNT_SURVIVORS}
    console.log(refs.length > 10, await countSurvivors(refs));`;
  const options = { packages: ["@opentelemetry/api"], env: { NODE_OPTIONS: "--expose-gc" } };
  expect(await program(source, options).exited).toMatchObject({ stdout: "true 0\n", stderr: "" });
});
