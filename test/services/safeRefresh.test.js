import { Appcore, health } from "appcore";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { heardApp, never, sleep } from "../support/apps.js";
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

const config = z.object({ password: z.string().default("old") });

/** Starts an app of refreshable services, which `define` makes. */
async function running(define, settings) {
  const warnings = gatherWarnings();
  const { log, service } = loggedServices();
  const services = define(
    (name, fields) => service(name, { refreshable: true, config, ...fields }),
    log,
  );
  const { app, heard } = heardApp(settings);
  await app.use(...Object.values(services)).reached("running");
  await pass();
  log.length = 0;
  return { app, heard, log, warnings, ...services };
}

describe("the old instance may finish", () => {
  /** A worker whose first instance is in a job, which it finishes before it looks at its signal. */
  const withJob = (jobTakes, fields) => (service, log) => {
    const db = service("db");
    const start = ({ task, needs }, count) =>
      task(async (signal) => {
        log.push(`job on ${needs.db}`);
        await (count === 1 ? jobTakes() : aborted(signal));
        log.push(`done on ${needs.db}`);
      });
    return { db, worker: service("worker", { needs: { db }, start, ...fields }) };
  };

  test("and a check that watches the new instance's task waits for that task", async () => {
    let checks = 0;
    const start = ({ task, check }) => {
      let isConsuming = false;
      task(() => ((isConsuming = true), sleep(60_000)));
      check(() => (checks++, isConsuming), { early: false });
    };
    const { app } = await running((service) => ({ worker: service("worker", { start }) }));
    app.set("worker.password", "new");
    await pass(59_000);
    expect([health(app).status, checks]).toEqual(["up", 0]);
    await pass(7000);
    expect([health(app).status, checks]).toEqual(["up", 1]);
  });
  const lifecycle = { stopTimeout: "10s" };

  test("a 15 s job finishes on the old pool, with one warning, and then the new worker begins", async () => {
    const { app, heard, log, warnings } = await running(
      withJob(() => sleep(15_000)),
      { lifecycle },
    );
    const events = gatherEvents(app);
    app.set("db.password", "new");
    await pass(14_000);
    expect([log, health(app).status]).toEqual([["+db2", "+worker2"], "up"]);
    await pass(1000);
    expect(log.slice(2).toSorted()).toEqual(["-db1", "-worker1", "done on db1", "job on db2"]);
    expect([log[2], log.at(-1), heard]).toEqual(["done on db1", "-db1", []]);
    expect(warnings).toMatchObject([
      { code: "APPCORE_SLOW_STOP", message: expect.stringContaining('A task of service "worker"') },
    ]);
    expect(events.filter(({ cause }) => cause?.startsWith("stop."))).toMatchObject(
      ["stop.waiting", "stop.slow"].map((cause) => ({
        cause,
        instance: 1,
        waitingFor: ['A task of service "worker"'],
      })),
    );
  });

  test.each([
    ["five minutes by default", lifecycle, {}, 300_000],
    ["its own stopTimeout, if that is longer", lifecycle, { stopTimeout: "10m" }, 600_000],
    ["retireTimeout", { ...lifecycle, retireTimeout: "1m" }, {}, 60_000],
  ])("a task gets %s", async (_, lifecycle, fields, ms) => {
    const { app, db, heard } = await running(withJob(never, fields), { lifecycle });
    await db.refresh(app);
    await pass(ms - 1);
    expect(heard).toEqual([]);
    await pass(1);
    expect([heard, health(app).status]).toMatchObject([
      [{ key: "lifecycle.retireTimeout" }],
      "failed",
    ]);
  });

  test.each([{}, { ...lifecycle, retireTimeout: 0 }])(
    "with %o there is no limit",
    async (lifecycle) => {
      const { app, db, heard } = await running(withJob(never), { lifecycle });
      await db.refresh(app);
      await pass(3_600_000);
      expect([heard, health(app).status]).toEqual([[], "up"]);
    },
  );

  test("its cleanups share the time, and each still gets one stopTimeout", async () => {
    const define = (service, log) => ({
      db: service("db", {
        start({ defer }) {
          defer(() => sleep(90).then(() => log.push("last")));
          defer(never);
          defer(() => sleep(700).then(() => log.push("first")));
        },
      }),
    });
    const { app, db, log, warnings } = await running(define, {
      lifecycle: { stopTimeout: 100, retireTimeout: 1000 },
    });
    await db.refresh(app);
    await pass(1089);
    expect(log).toEqual(["+db2", "first"]);
    await pass(1);
    expect(log.slice(2)).toEqual(["last", "-db1"]);
    expect(warnings.map(({ code }) => code)).toEqual([
      "APPCORE_SLOW_STOP",
      "APPCORE_CLEANUP_FAILED",
    ]);
  });

  test.each([
    ["a stop", (app) => app.stop().catch(() => "failed"), "failed"],
    ["a restart", (app, db) => db.restart(app), true],
  ])("%s leaves it one stopTimeout", async (_, act, result) => {
    const { app, db, log } = await running(withJob(never), { lifecycle });
    await db.refresh(app);
    await pass(60_000);
    const acted = act(app, db);
    await pass(9999);
    expect(log).not.toContain("-worker1");
    await pass(2);
    expect([await acted, log.includes("-db1")]).toEqual([result, true]);
  });

  test("a later refresh does not wait for it, and keeps open the value that it has", async () => {
    const { app, db, log, worker } = await running(withJob(() => sleep(5000)));
    expect([await worker.refresh(app), await db.refresh(app)]).toEqual([true, true]);
    await pass(4000);
    expect(log).toEqual(["+worker2", "+db2", "+worker3", "-worker2"]);
    await pass(1000);
    expect(log.filter((entry) => entry.startsWith("-")).slice(1)).toEqual(["-worker1", "-db1"]);
  });

  test("a service's own stopTimeout takes the place of the app's, and of a parent's", async () => {
    const { log, service } = loggedServices();
    const start = ({ defer }) => defer(() => sleep(500).then(() => log.push("flushed")));
    const child = Appcore().use(service("db", { stopTimeout: "1s", start }));
    const app = await Appcore({ lifecycle: { stopTimeout: 100 } })
      .use(child)
      .reached("running");
    const stopped = app.stop();
    await pass(500);
    expect([await stopped, log]).toEqual([undefined, ["+db1", "flushed", "-db1"]]);
  });
});

describe("the new instance is checked first", () => {
  /** A pool that connects lazily, so that only its check meets the password. */
  const lazy = (accepts) => (service) => ({
    db: service("db", {
      start: ({ check, config }) => {
        check(() => accepts(config.password) || throwing("password refused")());
      },
    }),
  });

  test("with a wrong password the old pool carries on", async () => {
    const { app, db, log, warnings } = await running(lazy((password) => password === "old"));
    app.set("db.password", "wrong");
    await pass(5001);
    expect([log, db.get(app), health(app).status]).toEqual([["+db2", "-db2"], "db1", "up"]);
    expect(warnings).toMatchObject([{ message: expect.stringContaining("password refused") }]);
  });

  test("a check that fails at first runs again after pauses that double", async () => {
    const times = [];
    const { app, db } = await running(lazy(() => times.push(Date.now()) > 3));
    const refreshed = db.refresh(app);
    await pass(1000);
    expect([await refreshed, times.map((at) => at - times[0])]).toEqual([true, [0, 100, 300, 700]]);
  });

  test("it takes over all the same if the old one is unhealthy too", async () => {
    const { app, db } = await running(lazy(() => false));
    await pass(5000);
    const refreshed = db.refresh(app);
    await pass(5001);
    expect([await refreshed, db.get(app), health(app).status]).toEqual([true, "db2", "unhealthy"]);
  });

  test.each([
    ["is optional", { optional: true }, {}],
    ["has a task", { hasTask: true }, {}],
    ["has only a check that is not critical", {}, { critical: false }],
  ])("so does that of a service that %s", async (_, { optional, hasTask }, options) => {
    const start = ({ check, config, task }) => {
      check(() => config.password === "old", options);
      if (hasTask) task(aborted);
    };
    const { app, db, log } = await running((service) => ({
      db: service("db", { optional, start }),
    }));
    app.set("db.password", "wrong");
    await pass(5001);
    expect([log, db.get(app), health(app).status]).toEqual([["+db2", "-db2"], "db1", "up"]);
  });

  test("an old instance that is only degraded is not replaced by one that is unhealthy", async () => {
    const start = ({ check, config }) => {
      check(() => config.password === "old");
      check(() => false, { critical: false });
    };
    const { app, db } = await running((service) => ({ db: service("db", { start }) }));
    await pass(5000);
    app.set("db.password", "wrong");
    await pass(5001);
    expect([db.get(app), health(app).status]).toEqual(["db1", "degraded"]);
  });

  test("a check with early: false holds up no takeover", async () => {
    const start = ({ check }) => check(() => false, { early: false });
    const { app, db } = await running((service) => ({ db: service("db", { start }) }));
    expect(await db.refresh(app)).toBe(true);
  });
});

describe("a changed table is tried until it lands", () => {
  /** Services that start only while `isUp` says so, and whose value is their password. */
  const needing =
    (isUp) =>
    ({ config }) =>
      isUp(config.password) ? config.password : throwing("refused")();
  const startsOf = (log, name) => log.filter((entry) => entry.startsWith(`+${name}`)).length;

  test("the pauses follow retry and are then a minute each, and only the first failure warns", async () => {
    const times = [];
    const start = needing((password) => password === "old" || times.push(Date.now()) > 4);
    const retry = { attempts: 3, delay: 1000 };
    const { app, db, warnings } = await running((service) => ({
      db: service("db", { retry, start }),
    }));
    const events = gatherEvents(app);
    app.set("db.password", "new");
    await pass(200_000);
    const pauses = times.slice(1).map((at, index) => Math.ceil((at - times[index] - 1) / 1000));
    expect([pauses[0], pauses[1] <= 2, ...pauses.slice(2)]).toEqual([1, true, 60, 60]);
    expect([db.get(app), warnings.length, health(app).services.db.stale]).toEqual([
      "new",
      1,
      undefined,
    ]);
    const refreshes = events.filter(({ type }) => type === "refresh");
    expect(new Set(refreshes.map(({ id }) => id)).size).toBe(1);
    expect(refreshes.slice(0, 3)).toMatchObject([
      { state: "starting", tries: 1, roots: ["db"] },
      { state: "undoing", failed: "db", error: { message: "refused" } },
      { state: "pausing", nextAt: expect.any(Number) },
    ]);
    expect(refreshes.at(-1)).toMatchObject({ state: "done", tries: 5 });
  });

  test.each([
    ["changed again", "good", "good", 2],
    ["taken back", undefined, "old", 1],
  ])("or is %s", async (_, password, value, starts) => {
    const start = needing((password) => password !== "bad");
    const { app, db, log } = await running((service) => ({ db: service("db", { start }) }));
    app.set("db.password", "bad");
    await pass(10);
    if (password) app.set("db.password", password);
    else app.unset("db");
    await pass(10);
    expect([db.get(app), vi.getTimerCount()]).toEqual([value, 0]);
    expect(startsOf(log, "db")).toBe(starts);
  });

  test("an invalid table is not tried again, nor is a refresh of an unchanged one", async () => {
    const start = (_, count) => count > 1 && throwing("refused")();
    const { app, db, warnings } = await running((service) => ({ db: service("db", { start }) }));
    expect(await db.refresh(app)).toBe(false);
    app.set("db.password", 1);
    await pass(10);
    expect([warnings.length, vi.getTimerCount()]).toEqual([2, 0]);
  });

  test("refresh answers for its first try alone, and tries a pausing change at once", async () => {
    let isUp = true;
    const { app, db } = await running((service) => ({
      db: service("db", { start: needing(() => isUp) }),
    }));
    isUp = false;
    expect(await db.refresh(app.set("db.password", "new"))).toBe(false);
    isUp = true;
    expect([await db.refresh(app), db.get(app)]).toEqual([true, "new"]);
  });

  test("the primary's change lands at once, and the replica's when it is back", async () => {
    let isReplicaUp = true;
    const { app, warnings, web } = await running((service) => {
      const primary = service("primary", { start: needing(() => true) });
      // A pause may be half as long, and the attempts must outlast the outage even then.
      const retry = { attempts: 20, delay: 500, maxDelay: 500 };
      const replica = service("replica", { retry, start: needing(() => isReplicaUp) });
      return { web: service("web", { needs: { primary, replica }, start: ({ needs }) => needs }) };
    });
    isReplicaUp = false;
    app.set({ primary: { password: "new" }, replica: { password: "new" } });
    await pass(10);
    expect(web.get(app)).toEqual({ primary: "new", replica: "old" });
    await pass(3000);
    isReplicaUp = true;
    await pass(510);
    expect(web.get(app)).toEqual({ primary: "new", replica: "new" });
    expect(warnings).toMatchObject([{ key: "replica.password" }]);
  });

  test.each([
    ["its own", { db: "new", web: "bad" }, { db: "new", web: "old" }],
    ["its need's", { db: "bad", web: "new" }, { db: "old", web: "new" }],
  ])("when a user fails by %s change, the other change lands", async (_, passwords, value) => {
    const { app, warnings, web } = await running((service) => {
      const db = service("db", { start: needing(() => true) });
      const start = ({ config, needs }) =>
        [config.password, needs.db].includes("bad")
          ? throwing("refused")()
          : { db: needs.db, web: config.password };
      return { web: service("web", { needs: { db }, start }) };
    });
    app.set({ db: { password: passwords.db }, web: { password: passwords.web } });
    await pass(10);
    expect([web.get(app), warnings.length]).toEqual([value, 1]);
  });

  test("changes that work only together land together after an outage", async () => {
    let isUp = true;
    const { app, web } = await running((service) => {
      const db = service("db", { start: needing(() => true) });
      const start = ({ config, needs }) =>
        isUp && config.password === needs.db ? needs.db : throwing("refused")();
      return { web: service("web", { needs: { db }, start }) };
    });
    isUp = false;
    app.set({ db: { password: "new" }, web: { password: "new" } });
    await pass(1000);
    isUp = true;
    await pass(60_000);
    expect(web.get(app)).toBe("new");
  });
});
