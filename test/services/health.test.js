import { stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { Appcore, defineService, health } from "appcore";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { heardApp, never, sleep } from "../support/apps.js";
import { COUNT_SURVIVORS, startScript } from "../support/processes.js";
import { aborted, gatherEvents, pass, throwing } from "../support/services.js";

afterEach(() => vi.useRealTimers());

const checked = (probe, options) =>
  defineService({ name: "db", start: ({ check }) => check(probe, options) });

describe("under run", () => {
  /** Prints each status that the readiness probe goes through, until `last`. */
  const watching = (probe, setUp, last) => `
    import Appcore, { defineService, health } from "appcore";
    import { readiness, run } from "appcore/node";
    let runs = 0;
    const db = defineService({ name: "db", start: ({ check }) => check(${probe}, { every: 400 }) });
    const app = Appcore();
    ${setUp}
    const keepAlive = setInterval(() => {}, 1000);
    void run(app);
    for (let seen; seen !== "${last}"; await new Promise((next) => setTimeout(next))) {
      const response = { setHeader() {}, end() {} };
      readiness(app)({}, response);
      if (seen !== health(app).status) console.log((seen = health(app).status), response.statusCode);
    }
    clearInterval(keepAlive);
    await app.stop();`;

  test.each([
    ["that starts under it", "app.use(db);"],
    ["that was up before it", 'await app.use(db).reached("running");'],
    ["of a sub-app", "app.use(Appcore().use(db));"],
  ])("a check that always throws never lets a service %s be ready", async (_, setUp) => {
    const script = watching('() => { throw new Error("no"); }', setUp, "unhealthy");
    expect(await startScript(script).exited).toMatchObject({
      code: 0,
      stdout: "starting 503\nunhealthy 503\n",
    });
  });

  test("health is starting until the check has passed", async () => {
    const script = watching("() => ++runs > 1", "app.use(db);", "up");
    expect(await startScript(script).exited).toMatchObject({
      code: 0,
      stdout: "starting 503\nup 200\n",
    });
  });
});

test("an answer that arrived while the event loop was blocked counts", async () => {
  let runs = 0;
  async function probe() {
    if (runs++) return;
    // After this phase of the loop come its timers, and only then its answers.
    await new Promise(setImmediate);
    const answer = stat(tmpdir());
    for (const until = Date.now() + 600; Date.now() < until;);
    await answer;
  }
  const app = await Appcore()
    .use(checked(probe, { every: 10, timeout: 500 }))
    .reached("running");
  const events = gatherEvents(app);
  await expect.poll(() => runs).toBeGreaterThan(1);
  await app.stop();
  expect(events.filter(({ cause }) => cause === "check.failed")).toEqual([]);
});

describe("with time", () => {
  beforeEach(() => vi.useFakeTimers());

  test("failures: 3 needs three failures in a row", async () => {
    const answers = [false, false, true, false, false, false, true];
    const app = await Appcore()
      .use(checked(() => answers.shift(), { every: 10, failures: 3 }))
      .reached("running");
    const seen = [];
    while (answers.length) seen.push((await pass(10), health(app).status));
    expect(seen).toEqual(["up", "up", "up", "up", "up", "unhealthy", "up"]);
  });

  test("the runs of a check that never settles slow down, and it can still recover", async () => {
    const [began, runs] = [Date.now(), []];
    const probe = () => runs.push(Date.now() - began) > 4 || never();
    const app = await Appcore()
      .use(checked(probe, { every: 100, timeout: 50 }))
      .reached("running");
    await pass(2499);
    expect(health(app).status).toBe("unhealthy");
    await pass(1);
    expect([runs, health(app).status]).toEqual([[100, 250, 400, 1450, 2500], "up"]);
  });

  test.each([
    ["has run for 5 s", aborted, 5000],
    ["has returned", () => sleep(1000), 1000],
  ])("a task that keeps throwing degrades the app, until it %s", async (_, whenWell, ms) => {
    let isDown = true;
    const start = ({ task }) => task((signal) => (isDown ? throwing("lost")() : whenWell(signal)));
    const retry = { attempts: Infinity, delay: 20, maxDelay: 20 };
    const { app, heard } = heardApp();
    const changes = [];
    app
      .on("service:change", ({ state }) => changes.push(state))
      .use(defineService({ name: "worker", retry, start }));
    await pass(10_000);
    isDown = false;
    await pass(ms - 1);
    expect(health(app)).toMatchObject({
      status: "degraded",
      services: { worker: { state: "unhealthy", error: { message: "lost" } } },
    });
    await pass(21);
    expect([health(app).status, changes.slice(2), heard]).toEqual([
      "up",
      ["up", "unhealthy", "up"],
      [],
    ]);
  });

  test.each([
    ["came late", (app, db) => app.use(db)],
    ["is in a sub-app", (app, db) => app.use(Appcore().use(db))],
  ])("a running app is degraded while a service that %s is retrying", async (_, add) => {
    let isUp = false;
    const start = () => sleep(50).then(() => isUp || throwing("away")());
    const app = await Appcore().reached("running");
    add(
      app,
      defineService({ name: "db", retry: { attempts: 99, delay: 20, maxDelay: 20 }, start }),
    );
    await pass(50);
    const seen = new Set();
    for (let step = 0; step < 50; step++) seen.add((await pass(10), health(app).status));
    isUp = true;
    await pass(100);
    expect([...seen, health(app).status]).toEqual(["degraded", "up"]);
  });
});

test("a sub-app is draining from its parent's drain until its own turn to stop", async () => {
  const child = Appcore();
  const app = Appcore({ lifecycle: { drainDelay: "1h" } }).use(child);
  await Promise.all([app.reached("running"), child.reached("running")]);
  const seen = [];
  app.defer(() => seen.push(health(child).status)).actor.send({ type: "drain" });
  seen.push(health(child).status);
  await app.stop();
  expect([...seen, health(child).status]).toEqual(["draining", "draining", "stopped"]);
});

describe("a parent that runs on forgets a sub-app that has been stopped", () => {
  const session = (start) =>
    Appcore({ token: "s3same-1" }).use(defineService({ name: "session", start }));

  test("in fail too, and goes on hiding its secrets", async () => {
    const { app } = heardApp();
    const events = gatherEvents(await app.reached("running"));
    const child = session(throwing("bad s3same-1")).on("error", () => {});
    app.use(child);
    await child.reached("fail");
    expect(health(app).status).toBe("degraded");
    await child.stop();
    expect(health(app)).toEqual({ status: "up", services: {} });
    expect(events.at(-1)).toMatchObject({ type: "unmount", child: child.id });
    expect(JSON.stringify(app.error(child.errors[0]))).toContain("bad ********");
    await app.stop();
  });

  test("and its memory is freed, under run and with an observer", async () => {
    const script = `
      import Appcore, { defineService } from "appcore";
      import { observe } from "appcore/inspect";
      import { run } from "appcore/node";
      const db = defineService({ name: "db", start() {} });
      const session = defineService({ name: "session", start: () => Array(1000).fill(0) });
      const keepAlive = setInterval(() => {}, 1000);
      const app = await run(Appcore().use(db));
      observe(app, () => {});
      async function logInAndOut() {
        const child = Appcore().use(session);
        app.use(child);
        await (await child.reached("running")).stop();
        return new WeakRef(child);
      }
      const children = [];
      for (let count = 0; count < 50; count++) children.push(await logInAndOut());
      ${COUNT_SURVIVORS}
      // The engine may hold the last one for as long as this module runs.
      console.log(await countSurvivors(children.slice(0, -1)));
      clearInterval(keepAlive);`;
    const { stdout } = await startScript(script, { env: { NODE_OPTIONS: "--expose-gc" } }).exited;
    expect(parseInt(stdout)).toBe(0);
  });
});
