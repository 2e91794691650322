import { Appcore, health } from "appcore";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { heardApp, never, sleep } from "../support/apps.js";
import { startScript } from "../support/processes.js";
import {
  gatherEvents,
  gatherWarnings,
  loggedServices,
  pass,
  statesOf,
  throwing,
} from "../support/services.js";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

/** A running app in which web needs db, and cache stands apart. None is refreshable. */
async function shop({ db: dbFields, web: webFields, config, plugins = [] } = {}) {
  const warnings = gatherWarnings();
  const { log, service } = loggedServices();
  const db = service("db", dbFields);
  const web = service("web", { needs: { db }, start: ({ needs }) => needs.db, ...webFields });
  const { app, heard } = heardApp(config);
  await app.use(web, service("cache"), ...plugins).reached("running");
  await pass();
  log.length = 0;
  return { app, db, heard, log, service, warnings, web };
}

const later = (act) => (scope, count) => (count > 1 ? act(scope, count) : undefined);

test("it stops the users and then the service, and starts them again, while health is starting", async () => {
  const { app, db, log, web } = await shop({ db: { start: later(() => sleep(50)) } });
  const [events, seen] = [gatherEvents(app), new Set()];
  app.on("service:change", () => seen.add(health(app).status));
  const restarted = db.restart(app);
  await pass(10);
  expect(() => web.get(app)).toThrow("its state is waiting");
  await pass(41);
  expect([await restarted, log, web.get(app)]).toEqual([
    true,
    ["-web1", "-db1", "+db2", "+web2"],
    "db2",
  ]);
  expect([[...seen], app.waiting]).toEqual([["starting", "up"], []]);
  expect(events.filter(({ type }) => type === "refresh")).toMatchObject(
    ["stopping", "starting", "done"].map((state) => ({
      kind: "restart",
      state,
      roots: ["db"],
      services: ["db", "web"],
    })),
  );
});

test("a restarted service keeps its place among the cleanups", async () => {
  const { app, db, log } = await shop();
  app.defer(() => log.push("deferred"));
  await db.restart(app);
  await app.stop();
  expect(log.slice(4).filter((entry) => entry !== "-cache1")).toEqual([
    "deferred",
    "-web2",
    "-db2",
  ]);
});

describe("a failed attempt", () => {
  test("gives false and one warning, makes the app unhealthy, and is followed by more", async () => {
    const times = [];
    const start = later(() => (times.push(Date.now()) < 5 ? throwing("refused")() : undefined));
    const { app, db, heard, warnings } = await shop({
      db: { start, retry: { attempts: 2, delay: 0 } },
    });
    expect([await db.restart(app), health(app).status]).toEqual([false, "unhealthy"]);
    await pass(200_000);
    expect(times.slice(1).map((at, index) => Math.round((at - times[index]) / 1000))).toEqual([
      0, 60, 60, 60,
    ]);
    expect([health(app).status, heard, statesOf(app).web]).toEqual(["up", [], "up"]);
    expect(warnings).toMatchObject([{ message: 'The restart of service "db" failed: refused' }]);
  });

  test("may be one that hangs, and another restart skips the pause after it", async () => {
    const { app, db } = await shop({
      db: { start: (_, count) => (count === 2 ? never() : undefined) },
    });
    const restarted = db.restart(app);
    await pass(30_001);
    expect([await restarted, await db.restart(app), health(app).status]).toEqual([
      false,
      true,
      "up",
    ]);
  });

  test("with an invalid table is followed by another when the table changes", async () => {
    const { app, db, heard } = await shop({
      db: { config: z.object({ size: z.int().optional() }) },
    });
    app.set("db.size", "many");
    expect(await db.restart(app)).toBe(false);
    await pass();
    expect([health(app).status, vi.getTimerCount()]).toEqual(["unhealthy", 0]);
    app.set("db.size", 2);
    await pass(5);
    expect([statesOf(app), heard]).toEqual([{ db: "up", web: "up", cache: "up" }, []]);
  });

  test("of a user does not keep a change from reaching its need", async () => {
    const start = ({ needs }, count) =>
      count > 1 && needs.db === "db1" ? throwing("refused")() : needs.db;
    const { app, web } = await shop({ db: { refreshable: true }, web: { start } });
    expect(await web.restart(app)).toBe(false);
    app.set("db.password", "new");
    await pass(5);
    expect(web.get(app)).toBe("db2");
  });

  test("never ends the process, and a cleanup that fails only sets its exit code", async () => {
    vi.useRealTimers();
    const script = `
      import Appcore, { defineService } from "appcore";
      import { run } from "appcore/node";
      let starts = 0;
      const db = defineService({ name: "db", retry: { attempts: 9, delay: 20 }, start({ defer }) {
        if (++starts === 1) defer(() => { throw new Error("broken"); });
        else if (starts < 4) throw new Error("refused");
        else console.log("up again");
      } });
      console.log(await db.restart(await run(Appcore().use(db))));`;
    expect(await startScript(script).exited).toMatchObject({
      code: 1,
      stdout: "false\nup again\n",
    });
  });
});

describe("it mends", () => {
  test.each(["queue", "worker"])(
    "a service that was added to a running app and failed once, from %s",
    async (name) => {
      const { app, heard, service } = await shop();
      const queue = service("queue", { start: (_, count) => count === 1 && throwing("refused")() });
      const worker = service("worker", { needs: { queue } });
      app.use(worker);
      await pass();
      expect([statesOf(app), health(app).status]).toMatchObject([
        { queue: "failed", worker: "skipped" },
        "failed",
      ]);
      expect([
        await { queue, worker }[name].restart(app),
        health(app).status,
        heard.length,
      ]).toEqual([true, "up", 1]);
    },
  );

  test("a late service that is retrying, without its pause", async () => {
    const { app, service } = await shop();
    const start = (_, count) => count === 1 && throwing("refused")();
    const queue = service("queue", { start, retry: { attempts: 2, delay: "1h" } });
    app.use(service("worker", { needs: { queue } }));
    await pass();
    expect([await queue.restart(app), statesOf(app).worker, app.errors]).toEqual([true, "up", []]);
  });

  test("a service whose task has crashed", async () => {
    const { app, db } = await shop({
      db: { start: ({ task }, count) => task(() => count === 1 && throwing("lost")()) },
    });
    expect([health(app).status, await db.restart(app), health(app).status]).toEqual([
      "failed",
      true,
      "up",
    ]);
  });
});

describe("it changes nothing, warns and gives false", () => {
  test("if a plain plugin needs one of the services", async () => {
    const { app, db, log, warnings } = await shop({ plugins: [{ name: "seed", needs: ["web"] }] });
    expect([await db.restart(app), log]).toEqual([false, []]);
    expect(warnings).toMatchObject([
      { message: expect.stringContaining('plugin "seed" needs service "web"') },
    ]);
  });

  test("if the service is off, or the app does not use it", async () => {
    const { app, log, service, warnings } = await shop({ config: { session: { enabled: false } } });
    const session = service("session", { optional: true });
    expect([await session.restart(app), await session.restart(app.use(session)), log]).toEqual([
      false,
      false,
      [],
    ]);
    expect(warnings.map(({ message }) => message).join()).toMatch(/does not use it.*switched off/);
  });
});

describe("it waits its turn", () => {
  test("during the start", async () => {
    const { log, service } = loggedServices();
    const db = service("db");
    const app = Appcore().use(db);
    const [release, restarted] = [app.wait(), db.restart(app)];
    await pass(100);
    expect(log).toEqual(["+db1"]);
    release();
    expect([await restarted, log]).toEqual([true, ["+db1", "-db1", "+db2"]]);
  });

  test.each([
    ["refresh", "+db2 +web2 -web1 -db1 -web2 -db2 +db3 +web3"],
    ["restart", "-web1 -db1 +db2 +web2 -web2 -db2 +db3 +web3"],
  ])("during a %s", async (kind, steps) => {
    const { app, db, log } = await shop({
      db: { refreshable: true, start: later(() => sleep(50)) },
      web: { refreshable: true },
    });
    const first = db[kind](app);
    await pass(10);
    const second = db.restart(app);
    await pass(200);
    expect([await first, await second, log.join(" ")]).toEqual([true, true, steps]);
  });

  test("and so does a plugin that is added meanwhile", async () => {
    const { app, db, heard, log } = await shop({
      db: { start: ({ defer }) => defer(() => sleep(50)) },
    });
    void db.restart(app);
    await pass(10);
    app.use({ name: "seed", needs: ["db"], start: () => log.push(`seed ${db.get(app)}`) });
    await pass(100);
    expect([log.includes("seed db2"), heard]).toEqual([true, []]);
  });
});

test.each([
  ["drain", 10],
  ["stop", 10],
  ["drain", 60],
  ["stop", 60],
])("a %s after %i ms ends it with false", async (type, ms) => {
  const start = ({ defer }, count) => (count > 1 ? sleep(50) : defer(() => sleep(50)));
  const { app, db, heard, log } = await shop({
    db: { start },
    config: { lifecycle: { drainDelay: 20 } },
  });
  const restarted = db.restart(app);
  await pass(ms);
  app.actor.send({ type });
  expect([await restarted, await db.restart(app)]).toEqual([false, false]);
  await pass(200);
  const count = (sign) => log.filter((entry) => entry.startsWith(sign)).length;
  expect([app.state, count("-") - count("+"), heard, vi.getTimerCount()]).toEqual([
    "stopped",
    3,
    [],
    0,
  ]);
});

test("it gives false if the service has crashed by the time that its users are up", async () => {
  const { app, db } = await shop({
    db: { start: ({ task }, count) => task(() => count === 1 || throwing("refused")()) },
    web: { start: (_, count) => count === 1 || sleep(300) },
  });
  const restarted = db.restart(app);
  await pass(310);
  expect([await restarted, statesOf(app).db]).toEqual([false, "failed"]);
});
