import { Appcore, defineService, health } from "appcore";
import { afterEach, describe, expect, test, vi } from "vitest";
import { deferred, heardApp, never, rejectionOf, sleep } from "../support/apps.js";
import { aborted, loggedServices, throwing } from "../support/services.js";

afterEach(() => vi.useRealTimers());

test("20 independent services whose cleanups wait for each other to begin all stop", async () => {
  const allBegun = deferred();
  let begun = 0;
  const cleanup = () => (++begun === 20 && allBegun.resolve(), allBegun.promise);
  const services = Array.from({ length: 20 }, (_, index) =>
    defineService({ name: `s${index}`, start: ({ defer }) => defer(cleanup) }),
  );
  const app = await Appcore()
    .use(...services)
    .reached("running");
  await app.stop();
  expect(Object.values(health(app).services).map(({ state }) => state)).toEqual(
    Array(20).fill("stopped"),
  );
});

test("a service stops after all that need it: its signal, then its tasks, then its cleanups", async () => {
  const { log, service } = loggedServices();
  const start =
    (name) =>
    ({ signal, task, defer }) => {
      signal.addEventListener("abort", () => log.push(`abort ${name}`));
      task((signal) =>
        aborted(signal)
          .then(() => sleep())
          .then(() => log.push(`task ${name}`)),
      );
      defer({ [Symbol.asyncDispose]: () => sleep().then(() => log.push(`dispose ${name}`)) });
    };
  const db = service("db", { start: start("db") });
  const app = await Appcore()
    .use(service("web", { needs: { db }, start: start("web") }))
    .reached("running");
  await sleep();
  await app.stop();
  expect(log.slice(2).join()).toBe(
    "abort web,task web,dispose web,-web1,abort db,task db,dispose db,-db1",
  );
});

test("last in, first out holds between services, plain plugins and defer, after a refresh too", async () => {
  const { log, service } = loggedServices();
  const a = service("a", { refreshable: true });
  const app = await Appcore().use(a).reached("running");
  app.defer(() => log.push("deferred")).use(service("b", { start: ({ defer }) => defer(sleep) }));
  await a.refresh(app);
  await sleep();
  app.use({ name: "plain", stop: () => sleep().then(() => log.push("plain")) });
  log.length = 0;
  await app.stop();
  expect(log).toEqual(["plain", "-b1", "deferred", "-a2"]);
});

test("the wait for tasks and each cleanup get one stopTimeout, and the rest get their turn", async () => {
  vi.useFakeTimers();
  const { log, service } = loggedServices();
  const start = ({ task, defer }) => {
    task(never);
    defer(() => sleep(80));
    defer(throwing("broken"));
    defer(function close() {
      return never();
    });
  };
  const web = service("web", { needs: { db: service("db") }, start });
  const app = await Appcore({ lifecycle: { stopTimeout: 100 } })
    .use(web)
    .reached("running");
  await vi.advanceTimersByTimeAsync(1);
  const failure = rejectionOf(app.stop());
  await vi.advanceTimersByTimeAsync(280);
  expect((await failure).errors.map(({ message }) => message)).toEqual([
    'A task of service "web" did not finish within 100 ms.',
    'The cleanup "close" of service "web" did not finish within 100 ms.',
    "broken",
  ]);
  expect([log.slice(2), health(app).services.web.state, vi.getTimerCount()]).toEqual([
    ["-web1", "-db1"],
    "failed",
    0,
  ]);
});

describe("a stop in mid-start", () => {
  test("aborts the attempt, waits for it, and runs its cleanups before those of its needs", async () => {
    const { log, service } = loggedServices();
    const start = async ({ signal, defer, task }) => {
      await aborted(signal);
      await sleep();
      defer(() => log.push("late"));
      task(() => log.push("task"));
    };
    const web = service("web", { needs: { db: service("db") }, start });
    const app = Appcore().use(service("top", { needs: { web } }));
    await expect.poll(() => log).toContain("+web1");
    await app.stop();
    expect([log.slice(2), app.errors]).toEqual([["late", "-web1", "-db1"], []]);
    expect(health(app).services).toMatchObject({
      top: { state: "skipped" },
      web: { state: "stopped" },
    });
  });

  test("ends the pause before a retry at once, with no error", async () => {
    vi.useFakeTimers();
    const db = defineService({
      name: "db",
      retry: { attempts: 5, delay: "1m" },
      start: throwing("no"),
    });
    const app = Appcore().use(db);
    await vi.advanceTimersByTimeAsync(10);
    await app.stop();
    expect([app.state, app.errors, vi.getTimerCount()]).toEqual(["stopped", [], 0]);
  });
});

describe("the drain and shutdownTimeout", () => {
  test("a draining app still runs, and then stops by itself", async () => {
    vi.useFakeTimers();
    const app = await Appcore({ lifecycle: { drainDelay: "2s" } }).reached("running");
    const states = [];
    app.on("state", (state) => states.push(state)).actor.send({ type: "drain" });
    await vi.advanceTimersByTimeAsync(1999);
    expect([app.state, health(app).status, app.signal.aborted, states]).toEqual([
      "running",
      "draining",
      false,
      [],
    ]);
    await vi.advanceTimersByTimeAsync(1);
    expect([states, vi.getTimerCount()]).toEqual([["stopping", "stopped"], 0]);
  });

  test("stop() ends the drain at once", async () => {
    vi.useFakeTimers();
    const app = await Appcore({ lifecycle: { drainDelay: "2m" } }).reached("running");
    app.actor.send({ type: "drain" });
    await app.stop();
    expect([app.state, vi.getTimerCount()]).toEqual(["stopped", 0]);
  });

  test("shutdownTimeout counts from the drain, and names what hung and what never got its turn", async () => {
    vi.useFakeTimers();
    const db = defineService({ name: "db", start: ({ defer }) => defer(function closePool() {}) });
    const web = defineService({ name: "web", needs: { db }, start: ({ defer }) => defer(never) });
    const { app, heard } = heardApp({ lifecycle: { drainDelay: 600, shutdownTimeout: "1s" } });
    await app.use({ name: "log", stop() {} }, web).reached("running");
    app.actor.send({ type: "drain" });
    await vi.advanceTimersByTimeAsync(1000);
    expect([app.state, heard.length, heard[0].key]).toEqual([
      "stopped",
      1,
      "lifecycle.shutdownTimeout",
    ]);
    expect(heard[0].message).toMatch(
      /Still running:\n.*of service "web"\nNever got its turn:\n.*"closePool" of service "db"\n.*plugin "log"$/,
    );
  });
});

test("two starts that fail in the same moment both give their error", async () => {
  const down = deferred();
  const failing = (name) => defineService({ name, start: () => down.promise.then(throwing(name)) });
  const { app, heard } = heardApp();
  app.use(failing("db"), failing("cache"));
  down.resolve();
  await app.reached("fail");
  await app.stop();
  expect(heard).toMatchObject([{ message: "db" }, { message: "cache" }]);
});
