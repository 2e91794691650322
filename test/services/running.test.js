import { Appcore, defineService, health } from "appcore";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { heardApp, never, sleep } from "../support/apps.js";
import { startScript } from "../support/processes.js";
import { gatherEvents, loggedServices, pass, throwing } from "../support/services.js";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

describe("tasks", () => {
  test("begin when the app is running, and one that returns is done", async () => {
    const task = vi.fn();
    const app = Appcore().use(
      defineService({ name: "worker", start: (scope) => scope.task(task) }),
    );
    const release = app.wait();
    await pass(100);
    expect(task).not.toHaveBeenCalled();
    release();
    await pass(100_000);
    expect([task.mock.calls, health(app).status]).toEqual([[[expect.any(AbortSignal)]], "up"]);
  });

  test("one whose attempts are spent fails the service, which keeps its value and its cleanups", async () => {
    const { log, service } = loggedServices();
    const task = vi.fn(throwing("lost"));
    const worker = service("worker", {
      retry: { attempts: 3 },
      start: (scope) => scope.task(task),
    });
    const { app, heard } = heardApp();
    app.use(service("web", { needs: { worker } }));
    await pass(1000);
    expect([task.mock.calls.length, worker.get(app), log]).toEqual([
      3,
      "worker1",
      ["+worker1", "+web1"],
    ]);
    expect(heard).toMatchObject([
      {
        code: "APPCORE_SERVICE_FAILED",
        message: 'A task of service "worker" failed 3 times: lost',
        cause: { message: "lost" },
      },
    ]);
    expect(health(app)).toMatchObject({
      status: "failed",
      services: { web: { state: "up" }, worker: { state: "failed" } },
    });
    await app.stop();
    expect(log.slice(2)).toEqual(["-web1", "-worker1"]);
  });

  test.each([
    [60_000, "up"],
    [59_000, "failed"],
  ])("one that throws every %i ms leaves the app %s", async (ms, status) => {
    const start = ({ task }) => task(() => sleep(ms).then(throwing("lost")));
    const { app } = heardApp();
    app.use(defineService({ name: "worker", retry: { attempts: 2 }, start }));
    await pass(600_000);
    expect(health(app).status).toBe(status);
  });
});

describe("checks", () => {
  async function checked(probe, options) {
    const db = defineService({ name: "db", start: ({ check }) => (check(probe, options), "pool") });
    const app = await Appcore({ password: "s3same-1" }).use(db).reached("running");
    return { app, db };
  }

  test.each([
    ["a throw", throwing("bad s3same-1"), "bad ********"],
    ["false", async () => false, 'A check of service "db" returned false.'],
    ["a timeout", never, 'A check of service "db" did not answer within 2000 ms.'],
  ])(
    "%s makes the service unhealthy, and a pass makes it up again",
    async (_, failure, message) => {
      const { app, db } = await checked(vi.fn().mockImplementationOnce(failure));
      const events = gatherEvents(app);
      await pass(7000);
      expect([health(app).status, db.get(app), app.errors]).toEqual(["unhealthy", "pool", []]);
      expect(events.findLast(({ type }) => type === "service")).toMatchObject({
        cause: "check.failed",
        state: "unhealthy",
        error: { message },
      });
      await pass(5000);
      expect(health(app)).toEqual({
        status: "up",
        services: { db: { state: "up", since: expect.any(Number) } },
      });
    },
  );

  test("one runs a pause after up, and again that long after it has ended or timed out", async () => {
    const [began, runs] = [Date.now(), []];
    const probe = (signal) => (
      runs.push([Date.now() - began, signal]),
      runs.length === 1 ? sleep(30) : never()
    );
    const { app } = await checked(probe, { every: "1s", timeout: 500 });
    await pass(3600);
    expect(runs.map(([at, signal]) => [at, signal.aborted])).toEqual([
      [1000, false],
      [2030, true],
      [3530, false],
    ]);
    await app.stop();
    expect([runs[2][1].aborted, vi.getTimerCount()]).toEqual([true, 0]);
  });

  test("one that is not critical only degrades, and another's pass does not hide it", async () => {
    const start = ({ check }) => {
      check(() => false, { critical: false, every: 10 });
      check(() => true, { every: 15 });
    };
    const app = Appcore().use(defineService({ name: "cache", start }));
    await pass(16);
    expect(health(app)).toMatchObject({
      status: "degraded",
      services: { cache: { state: "unhealthy" } },
    });
  });

  test("a sub-app counts through its services, which carry its name", async () => {
    const { app: child } = await checked(() => false);
    const stuck = Appcore().use(never);
    const app = await Appcore().use(child.set("name", "admin"), stuck).reached("running");
    expect(health(app).status).toBe("up");
    await pass(5000);
    expect(health(app)).toMatchObject({
      status: "unhealthy",
      services: { "admin/db": { state: "unhealthy" } },
    });
  });
});

test("a check keeps no process alive, and the pause before a retry does, under run too", async () => {
  vi.useRealTimers();
  const script = (last) => `
    import Appcore, { defineService } from "appcore";
    import { run } from "appcore/node";
    let attempts = 0;
    const start = ({ check }) => { if (++attempts < 3) throw new Error("no"); check(() => true, { every: 1 }); };
    const app = Appcore().use(defineService({ name: "db", retry: { attempts: 3, delay: 20 }, start }));
    console.log((await ${last}).state);`;
  for (const last of ['app.reached("running")', "run(app)"]) {
    expect(await startScript(script(last)).exited).toMatchObject({ code: 0, stdout: "running\n" });
  }
});
