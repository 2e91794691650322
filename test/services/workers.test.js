import { Appcore, defineService, health } from "appcore";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { never, sleep, thrownBy } from "../support/apps.js";
import { startScript } from "../support/processes.js";
import { aborted, gatherEvents, pass, statesOf, throwing } from "../support/services.js";
import { running } from "./runningApp.js";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

describe("follows", () => {
  const following = ({ service }) => {
    const db = service("db", { refreshable: true });
    return { db, worker: service("worker", { follows: { db }, start: (s) => s.follows.db }) };
  };

  test("a refresh leaves the user running, and gives it the new value", async () => {
    const { app, db, log, worker } = await running(following);
    expect(worker.get(app)()).toBe("db1");
    expect([await db.refresh(app), worker.get(app)()]).toEqual([true, "db2"]);
    await pass();
    expect(log.join(" ")).toBe("+db1 +worker1 +db2 -db1");
  });

  test("a restart and a stop treat it as a need", async () => {
    const { app, db, log } = await running(following);
    await db.restart(app);
    await app.stop();
    expect(log.slice(2).join(" ")).toBe("-worker1 -db1 +db2 +worker2 -worker2 -db2");
  });

  test("so does a switch", async () => {
    const { app, log } = await running(({ optional }) => ({
      worker: optional("worker", { follows: { queue: optional("queue") } }),
    }));
    app.set("queue.enabled", false);
    await pass();
    expect([log.slice(2), statesOf(app).worker]).toEqual([["-worker1", "-queue1"], "off"]);
  });

  test("a user that has crashed holds up no refresh", async () => {
    const { app, db } = await running(({ service }) => {
      const db = service("db", { refreshable: true });
      const start = ({ task }) => task(throwing("lost"));
      return { db, worker: service("worker", { follows: { db }, start }) };
    });
    expect([statesOf(app).worker, await db.refresh(app)]).toEqual(["failed", true]);
  });

  test("only an optional service may follow an optional one", () => {
    const cache = defineService({ name: "cache", optional: true, start() {} });
    const define = () => defineService({ name: "web", follows: { cache }, start() {} });
    expect(thrownBy(define).message).toMatch('cannot wait for the optional service "cache"');
  });
});

describe("pauseWhileUnhealthy", () => {
  async function withWorker(edge, onAbort) {
    const state = { isWell: true, runs: 0, running: 0 };
    const work = async (signal) => {
      state.runs++;
      state.running++;
      await aborted(signal);
      await Promise.resolve(onAbort?.(signal)).finally(() => state.running--);
    };
    const started = await running(({ service }) => {
      const db = service("db", { start: ({ check }) => check(() => state.isWell, { every: 100 }) });
      const start = ({ task }) => task(work, { pauseWhileUnhealthy: true });
      return { worker: service("worker", { [edge]: { db }, start }) };
    });
    return { ...started, state };
  }

  test.each([
    ["needs", "returns", () => {}],
    ["follows", "throws the reason", async (signal) => signal.throwIfAborted()],
    ["follows", "throws its own error", async () => throwing("connection lost")()],
  ])("with %s, a task that %s runs again when all is well", async (edge, _, onAbort) => {
    const { app, heard, state, warnings } = await withWorker(edge, onAbort);
    state.isWell = false;
    await pass(1000);
    expect([state.runs, state.running, statesOf(app).worker]).toEqual([1, 0, "up"]);
    state.isWell = true;
    await pass(100);
    expect([state.runs, state.running, heard, warnings]).toEqual([2, 1, [], []]);
  });

  test("the next run waits for the last, and a stop ends a pause", async () => {
    const { app, state } = await withWorker("follows", () => sleep(5000));
    state.isWell = false;
    await pass(100);
    state.isWell = true;
    await pass(4000);
    expect(state.runs).toBe(1);
    await pass(1000);
    expect([state.runs, state.running]).toEqual([2, 1]);
    state.isWell = false;
    await pass(6000);
    await app.stop();
    expect([state.runs, vi.getTimerCount()]).toEqual([2, 0]);
  });

  test("a pause keeps the process alive", async () => {
    vi.useRealTimers();
    const script = `
      import Appcore, { defineService } from "appcore";
      import { setTimeout as sleep } from "node:timers/promises";
      let checks = 0, runs = 0;
      const db = defineService({ name: "db", start: ({ check }) => check(() => runs !== 1 || ++checks > 3, { every: 20 }) });
      const work = (signal) => ++runs === 1 ? sleep(60_000, 0, { signal }) : console.log("resumed");
      const start = ({ task }) => task(work, { pauseWhileUnhealthy: true });
      Appcore().use(defineService({ name: "worker", follows: { db }, start }));`;
    expect(await startScript(script).exited).toMatchObject({ code: 0, stdout: "resumed\n" });
  });
});

test("a task that returns while its service runs is in the stream, unlike one that is stopped", async () => {
  const start = ({ task }) => (task(() => sleep(10)), task(aborted));
  const { app } = await running(({ service }) => ({ worker: service("worker", { start }) }));
  const events = gatherEvents(app);
  await pass(10);
  await app.stop();
  expect(events.filter(({ cause }) => cause === "task.returned")).toMatchObject([
    { name: "worker", state: "up" },
  ]);
});

describe("forceSignal", () => {
  const cutOff = (scope) =>
    aborted(scope.forceSignal).then(() => scope.forceSignal.throwIfAborted());

  test.each([
    ["task", { stopTimeout: 1000 }, 800],
    ["defer", { stopTimeout: "30s" }, 28_000],
    ["task", { stopTimeout: "30s", shutdownTimeout: "5s" }, 4000],
  ])(
    "a %s under %o is told to cut off after %i ms, and has not failed",
    async (step, lifecycle, ms) => {
      const start = (scope) => scope[step](() => cutOff(scope));
      const { app, heard } = await running(
        ({ service }) => ({ worker: service("worker", { start }) }),
        { lifecycle },
      );
      const stopped = app.stop();
      await pass(ms - 1);
      expect(app.state).toBe("stopping");
      await pass(1);
      expect([await stopped, heard, statesOf(app).worker]).toEqual([undefined, [], "stopped"]);
    },
  );

  test("an old instance has until retireTimeout, or one stopTimeout once the app stops", async () => {
    const signals = [];
    const start = (scope, count) => {
      signals.push(scope.forceSignal);
      if (count === 1) scope.task(() => cutOff(scope));
    };
    const { app, worker } = await running(
      ({ service }) => ({ worker: service("worker", { refreshable: true, start }) }),
      { lifecycle: { stopTimeout: 1000 } },
    );
    await worker.refresh(app);
    await pass(60_000);
    expect(signals[0].aborted).toBe(false);
    const stopped = app.stop();
    await pass(800);
    expect([await stopped, signals.map(({ aborted }) => aborted)]).toEqual([
      undefined,
      [true, false],
    ]);
  });
});

describe("a stop while start waits for a connection", () => {
  test.each([
    [
      "that only its cleanup can end",
      ({ defer }) => new Promise((_, fail) => defer(() => fail(new Error("closed")))),
    ],
    ["and then throws", ({ signal }) => aborted(signal).then(throwing("closed"))],
  ])("%s is prompt and clean", async (_, start) => {
    const app = Appcore({ lifecycle: { stopTimeout: "10s" } });
    app.use(defineService({ name: "db", start }));
    await pass();
    const stopped = app.stop();
    await pass(200);
    expect([await stopped, app.errors, statesOf(app)]).toEqual([undefined, [], { db: "stopped" }]);
  });

  test("and SIGTERM gives exit code 0, with a real socket to a silent server", async () => {
    vi.useRealTimers();
    const script = `
      import net from "node:net";
      import { once } from "node:events";
      import Appcore, { defineService } from "appcore";
      import { run } from "appcore/node";
      const server = net.createServer((socket) => {
        socket.unref();
        process.kill(process.pid, "SIGTERM");
      }).listen(0, "127.0.0.1");
      await once(server, "listening");
      server.unref();
      run(Appcore().use(defineService({ name: "db", async start({ defer }) {
        const socket = net.connect(server.address().port, "127.0.0.1");
        defer(() => socket.destroy());
        await once(socket, "data");
      } })));`;
    expect(await startScript(script).exited).toMatchObject({ code: 0, stderr: "" });
  });

  test("a start that outlasts its cleanups and its stopTimeout fails the stop", async () => {
    const app = Appcore({ lifecycle: { stopTimeout: "1s" } });
    app.use(defineService({ name: "db", start: ({ defer }) => (defer(() => {}), never()) }));
    await pass();
    const stopped = app.stop().catch(({ errors }) => errors);
    await pass(1000);
    expect(await stopped).toMatchObject([{ code: "APPCORE_TIMEOUT" }]);
  });
});

describe("retry.when", () => {
  const retry = { attempts: 9, when: ({ message }) => message !== "wrong password" };
  const starts = (log) => log.filter((entry) => entry.startsWith("+")).length;

  test("false makes a failed start final, until the table changes or a restart", async () => {
    const start = ({ app }, count) =>
      app.get("cache.password") ?? throwing(count < 3 ? "refused" : "wrong password")();
    const { app, cache, log } = await running(({ optional }) => ({
      cache: optional("cache", { retry, start }),
    }));
    await pass(600_000);
    expect([statesOf(app).cache, starts(log)]).toEqual(["failed", 3]);
    expect([await cache.restart(app), starts(log)]).toEqual([false, 4]);
    app.set("cache.password", "right");
    await pass();
    expect(cache.get(app)).toBe("right");
  });

  test.each([false, true])("and a task's failure, with optional: %s", async (optional) => {
    const start = ({ task }) => task(throwing("wrong password"));
    const { app, heard, log } = await running(({ service }) => ({
      worker: service("worker", { optional, retry, start }),
    }));
    await pass(600_000);
    expect([statesOf(app).worker, starts(log), heard.length]).toEqual([
      "failed",
      1,
      optional ? 0 : 1,
    ]);
  });

  test.each(["refresh", "restart"])(
    "and that of a %s, which is no error of the app",
    async (kind) => {
      const start = ({ app }) => app.get("db.password") === "wrong" && throwing("wrong password")();
      const { app, db, heard, log } = await running(({ service }) => ({
        db: service("db", { refreshable: kind === "refresh", retry, start }),
      }));
      expect(await db[kind](app.set("db.password", "wrong"))).toBe(false);
      await pass(600_000);
      expect([starts(log), heard]).toEqual([2, []]);
      app.set("db.password", "right");
      await pass();
      expect([starts(log), health(app).status]).toEqual([3, "up"]);
    },
  );

  test("one that throws gives a warning, and another attempt", async () => {
    const start = (_, count) => count === 1 && throwing("refused")();
    const { app, warnings } = await running(({ optional }) => ({
      cache: optional("cache", { retry: { when: throwing("typo") }, start }),
    }));
    await pass(100);
    expect([statesOf(app).cache, warnings.map(({ message }) => message)]).toEqual([
      "up",
      ['The retry.when of service "cache" threw: typo'],
    ]);
  });
});
