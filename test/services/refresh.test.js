import { Appcore, health } from "appcore";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { deferred, heardApp, never, sleep } from "../support/apps.js";
import {
  aborted,
  gatherEvents,
  gatherWarnings,
  loggedServices,
  pass,
  throwing,
} from "../support/services.js";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** A running app in which web needs db, and cache stands apart. */
async function shop({ db: dbFields, web: webFields, config, plugins = [] } = {}) {
  const warnings = gatherWarnings();
  const { log, service } = loggedServices();
  const schema = z.object({ size: z.int().default(1) });
  const db = service("db", { refreshable: true, config: schema, ...dbFields });
  const web = service("web", { refreshable: true, needs: { db }, ...webFields });
  const { app, heard } = heardApp(config);
  await app.use(web, service("cache", { refreshable: true }), ...plugins).reached("running");
  await pass();
  log.length = 0;
  const changes = [];
  app.on("service:change", (change) => changes.push(change));
  return { app, changes, db, heard, log, service, warnings, web };
}

test("a change starts new instances beside the old ones, and they take over together", async () => {
  const start = ({ needs }, count) => (count > 1 ? sleep(50).then(() => needs.db) : needs.db);
  const { app, changes, db, log, warnings, web } = await shop({ web: { start } });
  const seen = [];
  app.on("service:change", () => seen.push([db.get(app), web.get(app)]));
  app.set("db.size", 2).set("web.port", 2);
  await pass(49);
  expect([db.get(app), health(app).services.db]).toMatchObject([
    "db1",
    { state: "up", stale: true },
  ]);
  await pass();
  expect(log).toEqual(["+db2", "+web2", "-web1", "-db1"]);
  expect(seen).toEqual([
    ["db2", "db2"],
    ["db2", "db2"],
  ]);
  expect(changes).toEqual([
    { name: "db", state: "up" },
    { name: "web", state: "up" },
  ]);
  expect([health(app).services.db.stale, warnings]).toEqual([undefined, []]);
});

test("a change that is taken back at once refreshes nothing", async () => {
  const { app, log } = await shop();
  app.set("db.size", 2).unset("db");
  await pass();
  expect([log, health(app).services.db.stale]).toEqual([[], undefined]);
});

describe("the old instances carry on, with a warning and no error of the app", () => {
  const second = (act) => (_, count) => (count === 2 ? act() : undefined);

  test.each([
    [
      "a new instance fails, in one attempt",
      { web: { retry: { attempts: 5, delay: "2m" }, start: second(throwing("no")) } },
      2,
      ["+db2", "+web2", "-web2", "-db2"],
    ],
    ["it passes its timeout", { db: { timeout: 20, start: second(never) } }, 2, ["+db2", "-db2"]],
    ["it passes 30 s", { db: { start: second(never) } }, 2, ["+db2", "-db2"]],
    ["the table is invalid", {}, "many", []],
  ])("when %s", async (_, options, size, expectedLog) => {
    const { app, changes, db, heard, log, warnings } = await shop(options);
    app.set("db.size", size);
    await pass(30_000);
    expect([log, db.get(app), app.get("db.size"), heard]).toEqual([expectedLog, "db1", size, []]);
    expect(changes).toMatchObject([{ state: "up", error: expect.any(Error) }]);
    expect(warnings).toMatchObject([{ code: "APPCORE_NOT_REFRESHED", key: "db.size" }]);
    expect(health(app)).toMatchObject({ status: "up", services: { db: { stale: true } } });
  });

  test.each([
    [{ db: { refreshable: false } }, 'service "db" is not refreshable'],
    [{ web: { refreshable: false } }, 'service "web" is not refreshable'],
    [{ plugins: [{ name: "seed", needs: ["web"] }] }, 'plugin "seed" needs service "web"'],
    [{ web: { start: ({ task }) => task(throwing("lost")) } }, 'service "web" is failed'],
  ])("when something stands in the way: %$", async (options, obstacle) => {
    const { app, db, log, warnings } = await shop(options);
    app.set("db.size", 2);
    await pass();
    expect(warnings.map(({ message }) => message)).toEqual([
      `The change of db.size has not reached service "db", because ${obstacle}.`,
    ]);
    expect([await db.refresh(app), log, health(app).services.db.stale]).toEqual([false, [], true]);
  });
});

test("changes that come during a refresh lead to one more", async () => {
  const start = ({ config }, count) => (count > 1 ? sleep(10).then(() => config.size) : 1);
  const { app, db, log } = await shop({ db: { start } });
  for (const size of [2, 3, 4]) await (app.set("db.size", size), pass());
  await pass(100);
  expect([db.get(app), log.filter((entry) => entry.startsWith("+db"))]).toEqual([
    4,
    ["+db2", "+db3"],
  ]);
});

test("a refresh that is asked for during the start waits for running", async () => {
  const { log, service } = loggedServices();
  const db = service("db", { refreshable: true });
  const app = Appcore().use(db);
  const [release, refreshed] = [app.wait(), db.refresh(app)];
  await pass(100);
  expect(log).toEqual(["+db1"]);
  release();
  expect([await refreshed, app.state, db.get(app)]).toEqual([true, "running", "db2"]);
});

test.each(["drain", "stop"])("a %s undoes a refresh that is under way", async (type) => {
  const start = ({ signal }, count) => (count > 1 ? aborted(signal) : undefined);
  const { app, db, log, warnings } = await shop({
    web: { start },
    config: { lifecycle: { drainDelay: 500 } },
  });
  const refreshed = db.refresh(app);
  await pass();
  app.actor.send({ type });
  expect([await refreshed, await db.refresh(app)]).toEqual([false, false]);
  await pass(500);
  expect(log.filter((entry) => entry.endsWith("2"))).toEqual(["+db2", "+web2", "-web2", "-db2"]);
  expect([app.state, log.length, warnings, app.errors]).toEqual(["stopped", 7, [], []]);
});

test("a service that is used during a refresh gets the new value", async () => {
  const start = (_, count) => (count > 1 ? sleep(10) : undefined);
  const { app, db, service } = await shop({ db: { start } });
  void db.refresh(app);
  await pass();
  const late = service("late", { needs: { db }, start: ({ needs }) => needs.db });
  app.use(late);
  await pass(20);
  expect(late.get(app)).toBe("db2");
});

test("new tasks begin only after the old ones have ended", async () => {
  const [tasks, finish] = [[], deferred()];
  const start = ({ task }, count) => task(() => (tasks.push(count), finish.promise));
  const { app, db } = await shop({ db: { start } });
  expect([await db.refresh(app), await db.refresh(app)]).toEqual([true, true]);
  await pass(1000);
  expect(tasks).toEqual([1]);
  finish.resolve();
  await pass();
  expect(tasks).toEqual([1, 3]);
});

test("an old task that outlasts retireTimeout fails the service, and the new one never begins", async () => {
  const task = vi.fn(never);
  const config = { lifecycle: { retireTimeout: 100 } };
  const { app, db, heard, log } = await shop({
    db: { start: (scope) => scope.task(task) },
    config,
  });
  await db.refresh(app);
  await pass(100);
  expect([task.mock.calls.length, health(app).status, log.at(-1)]).toEqual([1, "failed", "-db1"]);
  expect(heard).toMatchObject([
    { code: "APPCORE_TIMEOUT", message: expect.stringContaining('"db"') },
  ]);
});

test("the secrets that a live instance started with stay masked, however old they are", async () => {
  const { app } = await shop({
    db: { refreshable: false, start: ({ app }) => void app.get("db") },
  });
  const { service } = loggedServices();
  app.set("mail.password", "first-s3cret").use(service("mail"));
  await pass();
  for (let count = 0; count < 12_000; count++) app.set("mail.password", `later-${count}`);
  const events = gatherEvents(app.error(new Error("refused first-s3cret")));
  await pass();
  expect(JSON.stringify([events, app])).not.toContain("first-s3cret");
});

test("a task of an old instance that throws after the takeover is only a warning", async () => {
  const revoked = deferred();
  const { app, db, heard, warnings } = await shop({
    db: { start: ({ task }, count) => task(count === 1 ? () => revoked.promise : aborted) },
    web: { start: ({ defer }) => defer(() => sleep(100)) },
  });
  await db.refresh(app);
  revoked.reject(new Error("old password revoked"));
  await pass(100);
  expect([health(app).status, heard]).toEqual(["up", []]);
  expect(warnings).toMatchObject([{ message: expect.stringContaining("old password revoked") }]);
});

test("a change that was undone with another's is applied when that one is taken back", async () => {
  const { app, log } = await shop();
  app.set({ db: { size: "many" }, web: { port: 2 } });
  await pass();
  app.unset("db");
  await pass();
  expect([log, health(app).services.web.stale]).toEqual([["+web2", "-web1"], undefined]);
});

test("a refresh that hangs holds up no other service, and its schema has a deadline", async () => {
  const config = z.object({ size: z.int().optional() }).refine(({ size }) => !size || never());
  const { app, log, service, warnings } = await shop({ db: { config, timeout: 50 } });
  app.set("db.size", 2).set("cache.size", 2);
  await pass();
  app.use(service("late"));
  await pass();
  expect(log).toEqual(["+cache2", "-cache1", "+late1"]);
  await pass(50);
  expect(warnings).toMatchObject([{ message: expect.stringContaining("within 50 ms") }]);
});

test("a refresh that waits for a retrying service says so, and one of a skipped service is false", async () => {
  const { app, db, service, warnings } = await shop();
  const start = (_, count) => count < 3 && throwing("no")();
  app.use(service("late", { refreshable: true, needs: { db }, retry: { attempts: 3 }, start }));
  app.set("db.size", 2);
  await pass(500);
  expect(db.get(app)).toBe("db2");
  expect(warnings).toMatchObject([
    { message: expect.stringContaining('"late" is still retrying') },
  ]);
  const lost = service("lost", { refreshable: true, after: ["nothing"] });
  expect(await lost.refresh(app.use(lost))).toBe(false);
});
