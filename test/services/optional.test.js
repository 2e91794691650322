import { Appcore, defineService, health } from "appcore";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { running } from "./runningApp.js";
import { heardApp, never, rejectionOf, sleep, thrownBy } from "../support/apps.js";
import { writeFiles } from "../support/folders.js";
import { load, refusal } from "../support/loading.js";
import { startScript } from "../support/processes.js";
import { aborted, pass, statesOf, throwing } from "../support/services.js";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

test("with a cache that is down at the start the app runs degraded, and later uses the cache", async () => {
  let isUp = false;
  const { app, heard, products, warnings } = await running(({ optional, service }) => {
    const cache = optional("cache", { start: () => (isUp ? "redis" : throwing("refused")()) });
    return {
      products: service("products", { wants: { cache }, start: ({ wants }) => wants.cache }),
    };
  });
  await pass(600_000);
  expect([products.get(app)(), health(app)]).toMatchObject([
    undefined,
    { status: "degraded", services: { cache: { error: { message: "refused" } } } },
  ]);
  isUp = true;
  await pass(5000);
  expect([products.get(app)(), health(app).status, heard, warnings]).toEqual([
    "redis",
    "up",
    [],
    [],
  ]);
});

describe("its failures are never errors of the app", () => {
  test.each([
    [
      "a start that hangs, past startTimeout too",
      { start: never, retry: { attempts: 1 } },
      "failed",
    ],
    ["spent attempts", { start: throwing("no"), retry: { attempts: 2 } }, "failed"],
    ["an invalid table", { config: z.object({ url: z.string() }) }, "failed"],
    ["a check, which is never critical", { start: ({ check }) => check(() => false) }, "unhealthy"],
    ["a plugin that nothing supplies", { after: ["tunnel"] }, "waiting"],
    ["a cycle", { after: ["cache"] }, "waiting"],
  ])("%s", async (_, fields, state) => {
    const define = ({ optional }) => ({ cache: optional("cache", fields) });
    const { app, heard } = await running(define, { lifecycle: { startTimeout: 100 } });
    await pass(6000);
    expect(health(app)).toMatchObject({
      status: "degraded",
      services: { cache: { state, error: expect.any(Error) } },
    });
    await app.stop();
    expect([heard, vi.getTimerCount()]).toEqual([[], 0]);
  });

  test.each([{}, { stopTimeout: 10_000 }])(
    "nor when its start would outlast shutdownTimeout, with %o",
    async (more) => {
      const define = ({ optional, service }) => ({
        cache: optional("cache", { needs: { db: service("db") }, start: never }),
      });
      const { app, heard, log } = await running(define, {
        lifecycle: { shutdownTimeout: 8000, ...more },
      });
      await pass(5000);
      const stopped = app.stop();
      await pass(8000);
      expect([await stopped, heard, log.slice(-2)]).toEqual([undefined, [], ["-cache1", "-db1"]]);
    },
  );

  test("nor when its start hangs in the stop, which waits one whole stopTimeout for it", async () => {
    const define = ({ optional, service }) => ({
      cache: optional("cache", { needs: { db: service("db") }, start: never }),
    });
    const lifecycle = { stopTimeout: 6000, shutdownTimeout: 20_000 };
    const { app, heard, log } = await running(define, { lifecycle });
    await pass(5000);
    const stopped = app.stop();
    await pass(5990);
    expect(log).not.toContain("-db1");
    await pass(20);
    expect([await stopped, heard, log.slice(-2)]).toEqual([undefined, [], ["-cache1", "-db1"]]);
  });
});

describe("under run", () => {
  beforeEach(() => vi.useRealTimers());
  const exitOf = (body) =>
    startScript(`
      import Appcore, { defineService, health } from "appcore";
      import { run } from "appcore/node";
      const optional = (name, start) => defineService({ name, optional: true, start });
      ${body}`).exited;

  test("the pauses of one that is wanted keep no process alive", async () => {
    const exit = await exitOf(`
      const cache = optional("cache", () => { throw new Error("no"); });
      const web = defineService({ name: "web", wants: { cache }, start() {} });
      console.log(health(await run(Appcore().use(web))).status);`);
    expect(exit).toMatchObject({ code: 0, stdout: "degraded\n" });
  });

  test.each([
    ["start", "if (++count === 1) throw new Error('no'); console.log('working');"],
    ["task", "task(() => { if (++count === 1) throw new Error('no'); console.log('working'); });"],
  ])("those of a worker do, after a failure of its %s", async (_, start) => {
    const exit = await exitOf(`
      let count = 0;
      run(Appcore().use(optional("worker", ({ task }) => { ${start} })));`);
    expect(exit).toMatchObject({ code: 0, stdout: "working\n" });
  });

  test.each([
    ["up", 1],
    ["unhealthy", 0],
  ])(
    "a cleanup that throws at SIGTERM while it is %s is reported, with exit code %i",
    async (state, code) => {
      const exit = await exitOf(`
      const mail = optional("mail", ({ check, defer }) => {
        check(() => ${state === "up"}, { every: 10 });
        defer(() => { throw new Error("3 mails were not sent"); });
      });
      const app = await run(Appcore().use(mail));
      const poll = setInterval(() => {
        if (health(app).services.mail.state !== "${state}") return;
        process.kill(process.pid, "SIGTERM");
        clearInterval(poll);
        const alive = setInterval(() => {}, 1000);
        app.defer(() => clearInterval(alive));
      }, 5);`);
      expect(exit).toMatchObject({
        code,
        stderr: expect.stringContaining("3 mails were not sent"),
      });
    },
  );
});

describe("a task that throws", () => {
  const crashing =
    (crashes, retry) =>
    ({ optional }) => {
      const start = ({ task }, count) => task((signal) => crashes(count) ?? aborted(signal));
      const feed = optional("feed", { start, retry });
      return { feed, view: optional("view", { needs: { feed } }) };
    };

  test("restarts the service and its users, and the app is degraded all the while", async () => {
    const { app, heard, log } = await running(
      crashing((count) => (count < 3 ? sleep(10).then(throwing("lost")) : undefined)),
    );
    const seen = [];
    app.on(
      "service:change",
      ({ name, state }) => name === "feed" && seen.push(`${state} ${health(app).status}`),
    );
    await pass(1000);
    expect(log.join(" ")).toBe(
      "+feed1 +view1 -view1 -feed1 +feed2 +view2 -view2 -feed2 +feed3 +view3",
    );
    const down = ["unhealthy", "stopping", "stopped", "waiting", "retrying", "starting"].map(
      (state) => `${state} degraded`,
    );
    expect([seen, heard]).toEqual([[...down, "up up", ...down, "up up"], []]);
  });

  test.each([
    [10, 3, { feed: "failed", view: "waiting" }],
    [60_000, 10, { feed: "up", view: "up" }],
  ])("every %i ms, with three attempts, makes %i starts", async (ms, starts, states) => {
    const { app, log } = await running(
      crashing(() => sleep(ms).then(throwing("lost")), { attempts: 3 }),
    );
    await pass(590_000);
    expect([log.filter((entry) => entry.startsWith("+feed")).length, statesOf(app)]).toEqual([
      starts,
      states,
    ]);
  });
});

describe("wants", () => {
  test("gives no value while the service is unhealthy, and its user is not replaced with it", async () => {
    let isWell = true;
    const { app, cache, log, web } = await running(({ optional, service }) => {
      const cache = optional("cache", {
        refreshable: true,
        start: ({ check }) => check(() => isWell),
      });
      return {
        cache,
        web: service("web", { wants: { cache }, start: ({ wants }) => wants.cache }),
      };
    });
    expect([await cache.refresh(app), await cache.restart(app), web.get(app)()]).toEqual([
      true,
      true,
      "cache3",
    ]);
    isWell = false;
    await pass(5000);
    expect([web.get(app)(), log.filter((entry) => entry.includes("web"))]).toEqual([
      undefined,
      ["+web1"],
    ]);
  });

  test("its user stops first, though the wanted service came up last", async () => {
    const { app, log } = await running(({ optional, service, log }) => {
      const tunnel = {
        name: "tunnel",
        start: () => Promise.resolve().then(),
        stop: () => log.push("tunnel"),
      };
      const cache = optional("cache", { after: ["tunnel"], start: () => sleep(50) });
      return {
        web: service("web", { wants: { cache }, start: ({ defer }) => defer(() => sleep(20)) }),
        tunnel,
      };
    });
    await pass(50);
    const stopped = app.stop();
    await pass(20);
    await stopped;
    expect(log.slice(2)).toEqual(["-web1", "-cache1", "tunnel"]);
  });

  test("one that would close a cycle orders nothing", async () => {
    const { app, log } = await running(({ optional, service }) => ({
      web: service("web", { wants: { metrics: optional("metrics", { after: ["web"] }) } }),
    }));
    await app.stop();
    expect(log).toEqual(["+web1", "+metrics1", "-metrics1", "-web1"]);
  });
});

describe("it never delays, forbids or fails the refresh of a service that it needs", () => {
  const onDb =
    (fields) =>
    ({ optional, service }) => {
      const db = service("db", { refreshable: true });
      return { db, cache: optional("cache", { needs: { db }, ...fields }) };
    };
  const second = (act) => (_, count) => (count === 2 ? act() : undefined);

  test.each([
    [
      "is replaced beside its old instance",
      { refreshable: true, start: second(() => sleep(500)) },
      "+cache2 -cache1 -db1",
    ],
    ["is restarted if it is not refreshable", {}, "-cache1 +cache2 -db1"],
    [
      "is restarted if its new instance fails",
      { refreshable: true, start: second(throwing("no")) },
      "+cache2 -cache2 -cache1 +cache3 -db1",
    ],
  ])("it %s", async (_, fields, steps) => {
    const { app, db, log, warnings } = await running(onDb(fields));
    expect(await db.refresh(app)).toBe(true);
    await pass(510);
    const [closing, others] = [true, false].map((is) =>
      log.slice(3).filter((entry) => (entry === "-db1") === is),
    );
    expect([...others, ...closing].join(" ")).toBe(steps);
    expect(log.indexOf("-db1")).toBeGreaterThan(log.indexOf("-cache1"));
    expect([health(app).status, warnings]).toEqual(["up", []]);
  });

  test.each(["refresh", "restart"])("nor its %s while it hangs or fails", async (kind) => {
    for (const start of [never, throwing("no")]) {
      const { app, db } = await running(onDb({ start }), { lifecycle: { stopTimeout: 500 } });
      const replaced = db[kind](app);
      await pass(510);
      expect([await replaced, db.get(app)]).toEqual([true, "db2"]);
    }
  });
});

describe("the restart of a service that it needs", () => {
  const onDb =
    (start) =>
    ({ optional, service }) => {
      const db = service("db");
      return { db, cache: optional("cache", { needs: { db }, refreshable: true, start }) };
    };

  test.each([
    ["start", () => sleep(800)],
    ["task", ({ task }) => task(() => sleep(800))],
    ["cleanup", ({ defer }) => defer(() => sleep(800))],
  ])("waits for its slow %s", async (_, slow) => {
    const { app, db, log } = await running(
      onDb((scope, count) => (count === 1 ? slow(scope) : undefined)),
    );
    const restarted = db.restart(app);
    await pass(790);
    expect(log).not.toContain("-db1");
    await pass(20);
    expect([await restarted, log.slice(2).join(" ")]).toEqual([true, "-cache1 -db1 +db2 +cache2"]);
  });

  test("waits for one stopTimeout at most", async () => {
    const start = ({ defer }, count) => void (count === 1 && defer(never));
    const { app, db, warnings } = await running(onDb(start), { lifecycle: { stopTimeout: 1000 } });
    const restarted = db.restart(app);
    await pass(1010);
    expect([await restarted, warnings]).toMatchObject([true, [{ code: "APPCORE_CLEANUP_FAILED" }]]);
  });

  test("ends a refresh of its own that hangs", async () => {
    const start = ({ signal }, count) => (count === 2 ? aborted(signal) : undefined);
    const { app, cache, db } = await running(onDb(start));
    const refreshed = cache.refresh(app);
    await pass();
    const restarted = db.restart(app);
    await pass(10);
    expect([await restarted, await refreshed, health(app).status]).toEqual([true, true, "up"]);
  });
});

describe("only an optional service may wait for an optional one", () => {
  const start = () => {};
  const cache = defineService({ name: "cache", optional: true, start });

  test("it waits as long as it takes", async () => {
    const { app } = await running(({ optional }) => {
      const start = (_, count) => count < 50 && throwing("no")();
      return { view: optional("view", { needs: { cache: optional("cache", { start }) } }) };
    });
    await pass(1000);
    expect(statesOf(app)).toEqual({ cache: "retrying", view: "waiting" });
    await pass(300_000);
    expect(statesOf(app)).toEqual({ cache: "up", view: "up" });
  });

  test.each([
    ["a service that comes after it", defineService({ name: "web", after: ["cache"], start })],
    ["a plain plugin", { name: "web", needs: ["cache"] }],
  ])("%s is refused, in any order of use", (_, web) => {
    const calls = [
      () => Appcore().use(cache, web),
      () => Appcore().use(cache).use(web),
      () => heardApp().app.use(web).use(cache),
    ];
    for (const call of calls)
      expect(call).toThrow(/"web" cannot wait for the optional service "cache".*optional.*wants/);
  });

  test.each([
    [
      { needs: { cache } },
      /cannot wait for the optional service "cache".*optional too, or use wants/,
    ],
    [{ wants: { db: defineService({ name: "db", start }) } }, /wants "db", which is not optional/],
    [{ wants: { cache: undefined } }, /"cache".*circular import/],
    [{ wants: [cache] }, /object of services/],
    [{ optional: "yes" }, /optional/],
    [{ stopTimeout: "soon" }, /stopTimeout/],
  ])("a wrong definition is refused: %#", (fields, pattern) => {
    const { message } = thrownBy(() => defineService({ name: "web", start, ...fields }));
    expect([message, message]).toEqual([
      expect.stringMatching(pattern),
      expect.stringContaining('"web"'),
    ]);
  });

  test("an override is optional if its original is", async () => {
    const app = await Appcore()
      .use(cache.override(throwing("no")))
      .reached("running");
    expect(health(app).status).toBe("degraded");
  });
});

describe("enabled", () => {
  const config = z.strictObject({ user: z.string() });
  const withSession =
    (fields) =>
    ({ optional }) => {
      const session = optional("session", { config, start: (scope) => scope.config, ...fields });
      return {
        session,
        inbox: optional("inbox", { needs: { session } }),
        badge: optional("badge", { after: ["inbox"] }),
      };
    };
  const ada = { session: { user: "ada" } };
  const all = (state) => ({ session: state, inbox: state, badge: state });

  test("false makes it off with all that wait for it, which is no ill health, and skips its schema", async () => {
    const { app, log, session } = await running(withSession(), { session: { enabled: false } });
    expect([statesOf(app), health(app).status, log]).toEqual([all("off"), "up", []]);
    app.set("session", { enabled: true, user: "ada" });
    await pass();
    expect([statesOf(app), session.get(app)]).toEqual([all("up"), { user: "ada" }]);
    app.set("session.enabled", false);
    await pass();
    expect([statesOf(app), log.slice(3)]).toEqual([
      all("off"),
      ["-badge1", "-inbox1", "-session1"],
    ]);
    await app.stop();
  });

  test.each([
    ["at once", (app) => app.set("session.enabled", false).set("session.enabled", true)],
    [
      "in a watcher",
      (app) => (
        app.watch("x", () => app.set("session.enabled", false).unset("session.enabled")),
        app.set("x", 1)
      ),
    ],
  ])("false stops it even if it is taken back %s", async (_, flip) => {
    const { app, log } = await running(withSession(), ada);
    flip(app);
    await pass();
    expect(log.slice(3).join(" ")).toBe("-badge1 -inbox1 -session1 +session2 +inbox2 +badge2");
  });

  test("logging out while offline leaves nothing of the session, even in the middle of a refresh", async () => {
    const start = ({ signal }, count) => (count > 1 ? aborted(signal) : undefined);
    const define = ({ optional }) => ({
      session: optional("session", { refreshable: true, start }),
    });
    const { app, log, session } = await running(define);
    const refreshed = session.refresh(app);
    await pass();
    app.set("session.enabled", false);
    await pass(5);
    expect([await refreshed, log, statesOf(app)]).toEqual([
      false,
      ["+session1", "+session2", "-session2", "-session1"],
      { session: "off" },
    ]);
  });

  test("logging out does not wait for a refresh that ignores its signal", async () => {
    const start = (_, count) => (count > 1 ? never() : undefined);
    const { app, log, session, page } = await running(({ optional, service }) => {
      const session = optional("session", { refreshable: true, start });
      const page = service("page", { wants: { session }, start: ({ wants }) => wants.session });
      return { session, page };
    });
    const refreshed = session.refresh(app);
    await pass();
    app.set("session.enabled", false);
    await pass(5);
    expect([log.at(-1), page.get(app)()]).toEqual(["-session1", undefined]);
    await pass(30_000);
    expect([await refreshed, statesOf(app).session]).toEqual([false, "off"]);
  });

  test("true is no change of the table, and anything but a boolean is refused", async () => {
    const { app, log, warnings } = await running(withSession(), ada);
    app.set("session.enabled", true);
    await pass();
    expect(log).toHaveLength(3);
    app.set("session.enabled", "false");
    await pass();
    expect(warnings).toMatchObject([
      { key: "session.enabled", message: expect.stringContaining("Expected true or false") },
    ]);
  });

  test("it stays an ordinary key of a service that is not optional", async () => {
    const db = defineService({
      name: "db",
      config: z.object({ enabled: z.boolean() }),
      start: (scope) => scope.config,
    });
    expect(
      db.get(
        await Appcore({ db: { enabled: false } })
          .use(db)
          .reached("running"),
      ),
    ).toEqual({ enabled: false });
  });

  test("a change of the table restarts a service that cannot be refreshed", async () => {
    const { app, log, session, warnings } = await running(withSession(), ada);
    app.set("session.user", "grace");
    await pass(5);
    expect([session.get(app), log.slice(3, 6), warnings]).toEqual([
      { user: "grace" },
      ["-badge1", "-inbox1", "-session1"],
      [],
    ]);
  });

  test("an invalid change leaves it running, and a later valid one lands", async () => {
    const { app, log, session, warnings } = await running(withSession(), ada);
    app.set("session.user", 7);
    await pass(5);
    expect([log.length, health(app).services.session, warnings]).toMatchObject([
      3,
      { state: "up", stale: true },
      [{ code: "APPCORE_NOT_REFRESHED", key: "session.user" }],
    ]);
    app.set("session.user", "grace");
    await pass(5);
    expect([session.get(app), warnings.length]).toEqual([{ user: "grace" }, 1]);
  });

  test.each([{ delay: "1h" }, { attempts: 1 }])(
    "with %o, a change of the table makes it try again at once",
    async (retry) => {
      const start = ({ config }) => config.user === "grace" || throwing("unknown")();
      const { app } = await running(withSession({ start, retry }), ada);
      app.set("session.user", "grace");
      await pass(5);
      expect([statesOf(app), health(app).status]).toEqual([all("up"), "up"]);
    },
  );

  test("a change that comes just after its last attempt has crashed is still tried", async () => {
    const start = ({ config, task }) =>
      task((signal) => (config.user === "ada" ? sleep(10).then(throwing("no")) : aborted(signal)));
    const { app } = await running(withSession({ start, retry: { attempts: 1 } }), ada);
    app.on("service:change", ({ name, state }) => {
      if (name === "session" && state === "waiting") app.set("session.user", "grace");
    });
    await pass(50);
    expect(statesOf(app)).toEqual(all("up"));
  });

  describe("in an app that loads", () => {
    beforeEach(() => vi.useRealTimers());
    const session = defineService({
      name: "session",
      optional: true,
      config,
      start: (scope) => scope.config,
    });

    test("it comes from a variable or a reload, whatever the app's schema says", async () => {
      const options = { plugins: [session], schema: z.strictObject({}), envPrefix: "S" };
      const { app: off } = await load(
        { "main.toml": "" },
        { ...options, environment: { S_SESSION__ENABLED: "false" } },
      );
      expect(statesOf(await off.reached("running"))).toEqual({ session: "off" });
      const { app, at } = await load({ "main.toml": "session.enabled = false" }, options);
      await app.reached("running");
      writeFiles(at(), { "main.toml": 'session.user = "ada"' });
      expect(await app.reload()).toBe(true);
      await expect.poll(() => statesOf(app)).toEqual({ session: "up" });
    });

    test("those that are off with it need no settings either", async () => {
      const user = (name, fields) =>
        defineService({ name, optional: true, config, start() {}, ...fields });
      const plugins = [user("badge", { after: ["inbox"] }), user("inbox", { needs: { session } })];
      const { app } = await load({ "main.toml": "session.enabled = false" }, { plugins });
      expect(statesOf(await app.reached("running"))).toEqual(all("off"));
      const { error } = await refusal({ "main.toml": 'session.user = "ada"' }, { plugins });
      expect(error.problems.map(({ key }) => key)).toEqual(["badge.user", "inbox.user"]);
    });

    test("an invalid table is still a failure of the load", async () => {
      const files = { "main.toml": "session.user = 1" };
      const problems = [{ key: "session.user", line: 1 }];
      expect((await refusal(files, { plugins: [session] })).error).toMatchObject({ problems });
      const { app } = await load(files);
      expect((await rejectionOf(app.use(session).reached("running"))).cause).toMatchObject({
        problems,
      });
    });

    test("one that is added to a running app with an invalid table starts when that is mended", async () => {
      const { app, at } = await load({ "main.toml": "session.user = 1" });
      (await app.reached("running")).use(session);
      await expect.poll(() => statesOf(app)).toEqual({ session: "failed" });
      writeFiles(at(), { "main.toml": 'session.user = "ada"' });
      expect([await app.reload(), app.errors]).toEqual([true, []]);
      await expect.poll(() => statesOf(app)).toEqual({ session: "up" });
    });
  });
});
