import { createRequire } from "node:module";
import { Appcore, AppcoreError, defineService, health } from "appcore";
import { afterEach, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { deferred, heardApp, never, rejectionOf, sleep, thrownBy } from "../support/apps.js";
import { load } from "../support/loading.js";
import {
  gatherEvents,
  gatherWarnings,
  loggedServices,
  statesOf,
  throwing,
} from "../support/services.js";

afterEach(() => vi.useRealTimers());

const causeOf = async (app) => (await rejectionOf(app.reached("running"))).cause;

describe("needs", () => {
  test("using a service brings in what it needs and nothing else, once for each app", async () => {
    const { log, service } = loggedServices();
    const db = service("db");
    const web = service("web", {
      needs: { store: db },
      start: ({ needs, config }) => [needs, config],
    });
    const app = await Appcore().use(web, web).use(db).reached("running");
    const migration = await Appcore().use(db).reached("running");
    expect(log).toEqual(["+db1", "+web1", "+db2"]);
    expect([web.get(app), db.get(migration)]).toEqual([[{ store: "db1" }, undefined], "db2"]);
    expect(thrownBy(() => web.get(migration)).code).toBe("APPCORE_SERVICE_UNAVAILABLE");
  });

  test("a plain plugin may need a service, and a service may come after a plain plugin", async () => {
    const { log, service } = loggedServices();
    const plain = (name, needs) => ({ name, needs, start: async () => void log.push(name) });
    const db = service("db", { after: ["tunnel"] });
    await Appcore()
      .use(plain("seed", ["db"]), db, plain("tunnel"))
      .reached("running");
    expect(log).toEqual(["tunnel", "+db1", "seed"]);
    expect((await causeOf(Appcore().use(plain("seed", ["db"])))).code).toBe(
      "APPCORE_MISSING_PLUGIN",
    );
  });

  test("get names the state while there is no value", async () => {
    const connected = deferred();
    const db = defineService({ name: "db", start: () => connected.promise });
    const app = Appcore().use(db);
    await sleep();
    expect(() => db.get(app)).toThrow("its state is starting");
    connected.resolve(7);
    expect(db.get(await app.reached("running"))).toBe(7);
    await app.stop();
    expect(() => db.get(app)).toThrow("its state is stopped");
  });

  test.each(["startup", "running"])(
    "in %s, a failed start skips all that need it",
    async (state) => {
      const { log, service } = loggedServices();
      const db = service("db", { start: throwing("down") });
      const web = service("web", { needs: { api: service("api", { needs: { db } }) } });
      const { app, heard } = heardApp();
      await app.reached(state);
      app.use(web);
      await expect.poll(() => log).toEqual(["+db1", "-db1"]);
      expect(statesOf(app)).toEqual({ db: "failed", api: "skipped", web: "skipped" });
      expect([heard, health(app).status]).toMatchObject([[{ message: "down" }], "failed"]);
    },
  );

  test("an override takes the original's place, without its needs or schema", async () => {
    const { log, service } = loggedServices();
    const db = service("db", {
      needs: { vault: service("vault") },
      config: z.object({ url: z.url() }),
    });
    const web = service("web", { needs: { db }, start: ({ needs }) => needs.db });
    const fake = db.override(() => "fake");
    for (const app of [Appcore().use(web, fake), Appcore().use(fake).use(web, db)]) {
      await app.reached("running");
      expect([web.get(app), db.get(app), fake.get(app)]).toEqual(["fake", "fake", "fake"]);
    }
    expect(log).toEqual(["+web1", "+web2"]);
  });

  test("services of the CommonJS and the ESM copy work together", async () => {
    const other = createRequire(import.meta.url)("appcore");
    const db = other.defineService({ name: "db", start: () => 1 });
    const web = defineService({ name: "web", needs: { db }, start: ({ needs }) => needs.db + 1 });
    const app = await other().use(db).use(web).reached("running");
    expect([web.get(app), health(app).status]).toEqual([2, "up"]);
  });

  test("a chain of 3,000 starts and stops without deep recursion", async () => {
    const { log, service } = loggedServices();
    let last = service("s0-");
    for (let index = 1; index < 3000; index++) last = service(`s${index}-`, { needs: { last } });
    await (await Appcore().use(last).reached("running")).stop();
    expect([log.length, log[0], log.at(-1)]).toEqual([6000, "+s0-1", "-s0-1"]);
  });
});

describe("config", () => {
  const config = z.object({
    size: z.int().default(5),
    url: z
      .string()
      .transform((url) => url.length)
      .optional(),
  });

  test("the scope has the schema's output, and the store keeps its input", async () => {
    const db = defineService({ name: "db", config, start: (scope) => scope.config });
    const [bare, app] = [Appcore().use(db), Appcore({ db: { url: "abc" } }).use(db)];
    await Promise.all([bare.reached("running"), app.reached("running")]);
    expect([db.get(bare), db.get(app), app.get("db")]).toEqual([
      { size: 5 },
      { size: 5, url: 3 },
      { url: "abc" },
    ]);
  });

  test("a problem names its key, and is never retried", async () => {
    const start = vi.fn();
    const db = defineService({ name: "db", config, retry: { attempts: 5 }, start });
    const app = Appcore({ db: { size: "many" } }).use(db);
    expect(await causeOf(app)).toMatchObject({
      code: "APPCORE_INVALID_CONFIG",
      problems: [{ key: "db.size" }],
    });
    expect([start.mock.calls, statesOf(app)]).toEqual([[], { db: "failed" }]);
  });
});

describe("retry", () => {
  test("each attempt has a fresh scope, and begins after the last one's cleanups", async () => {
    const { log, service } = loggedServices();
    const signals = [];
    const start = ({ defer, signal }, attempt) => {
      signals.push(signal);
      defer(() => sleep());
      if (attempt < 3) throw new Error(`refused ${attempt}`);
    };
    const app = Appcore().use(service("db", { retry: { attempts: 3, delay: 0 }, start }));
    const changes = [];
    app.on("service:change", ({ state, error }) => changes.push([state, error?.message].join()));
    await app.reached("running");
    expect(log).toEqual(["+db1", "-db1", "+db2", "-db2", "+db3"]);
    expect([signals.map(({ aborted }) => aborted), app.errors]).toEqual([[true, true, false], []]);
    expect(changes).toEqual([
      "starting,",
      "retrying,refused 1",
      "starting,refused 1",
      "retrying,refused 2",
      "starting,refused 2",
      "up,",
    ]);
  });

  test("the delay doubles up to its limit, with jitter, and only the last failure is the app's", async () => {
    vi.useFakeTimers();
    const times = [];
    const start = () => (times.push(Date.now()), Promise.reject(new Error(`no ${times.length}`)));
    const retry = { attempts: 6, delay: "1s", maxDelay: "5s" };
    const { app, heard } = heardApp();
    app.use(defineService({ name: "db", retry, start }));
    await vi.runAllTimersAsync();
    const shares = [1000, 2000, 4000, 5000, 5000].map(
      (full, at) => (times[at + 1] - times[at]) / full,
    );
    expect(shares.filter((share) => !(share >= 0.5 && share <= 1))).toEqual([]);
    expect(new Set(shares).size).toBeGreaterThan(1);
    expect([app.state, heard]).toMatchObject(["fail", [{ message: "no 6" }]]);
  });

  test("timeout bounds each attempt, and a cleanup that comes late runs at once", async () => {
    const { log, service } = loggedServices();
    const late = deferred();
    const start = ({ defer }, attempt) =>
      attempt === 1 ? late.promise.then(() => defer(() => log.push("late"))) : undefined;
    const db = service("db", { timeout: "10ms", retry: { attempts: 2, delay: 0 }, start });
    await Appcore().use(db).reached("running");
    late.resolve();
    await expect.poll(() => log).toEqual(["+db1", "-db1", "+db2", "late"]);
    const hung = Appcore().use(defineService({ name: "db", timeout: 10, start: never }));
    expect(await causeOf(hung)).toMatchObject({ code: "APPCORE_TIMEOUT", key: "timeout" });
  });

  test("a cleanup that fails between two attempts is a warning, and the retry goes on", async () => {
    const warnings = gatherWarnings();
    const { service } = loggedServices();
    const start = ({ defer }, attempt) => {
      if (attempt === 1) throw (defer(throwing("never connected")), new Error("refused"));
    };
    await Appcore()
      .use(service("db", { retry: { attempts: 2, delay: 0 }, start }))
      .reached("running");
    expect(warnings).toMatchObject([
      { code: "APPCORE_CLEANUP_FAILED", message: expect.stringContaining("never connected") },
    ]);
  });

  test("a missed start deadline gives the attempt and its masked error", async () => {
    vi.useFakeTimers();
    const retry = { attempts: 9, delay: 1000, maxDelay: 1000 };
    const { app, heard } = heardApp({
      db: { password: "s3same-1" },
      lifecycle: { startTimeout: 400 },
    });
    const events = gatherEvents(app);
    app.use(defineService({ name: "db", retry, start: throwing("bad s3same-1") }));
    await vi.advanceTimersByTimeAsync(400);
    expect(heard).toMatchObject([
      { message: expect.stringContaining("attempt 1 of 9 failed: bad ********") },
    ]);
    expect(events.find(({ cause }) => cause === "attempt.failed")).toMatchObject({
      attempt: 1,
      attempts: 9,
      error: { message: "bad ********" },
    });
    expect([statesOf(app), vi.getTimerCount()]).toEqual([{ db: "failed" }, 0]);
  });
});

test("the stream tells each plugin's needs, and the services' chart once", async () => {
  const { service } = loggedServices();
  const web = service("web", { needs: { db: service("db") }, after: ["log"] });
  const events = gatherEvents(await Appcore().use({ name: "log" }, web).reached("running"));
  expect(events.filter(({ phase }) => phase === "started")).toMatchObject([
    { name: "log", needs: [] },
    { name: "db", needs: [], service: true },
    { name: "web", needs: ["db", "log"], service: true },
  ]);
  expect(events.filter(({ type }) => type === "serviceChart")).toHaveLength(1);
  expect(events.at(-1).services).toMatchObject([{ state: "up" }, { state: "up" }]);
});

describe("bad input names the service and changes nothing", () => {
  const start = () => {};

  test.each([
    [{}, /function as the start/],
    [{ start, needs: { cache: undefined } }, /"cache".*circular import/],
    [{ start, needs: ["cache"] }, /object of services/],
    [{ start, needs: { cache: { name: "cache" } } }, /a service as the need "cache"/],
    [{ start, after: "log" }, /after/],
    [{ start, config: { size: 1 } }, /Standard Schema/],
    [{ start, retry: -1 }, /retry/],
    [{ start, retry: { attempts: -1 } }, /attempts of the retry/],
    [{ start, retry: { attempts: NaN } }, /attempts of the retry/],
    [{ start, retry: { delay: -1 } }, /delay of the retry/],
    [{ start, retry: { atempts: 2 } }, /Did you mean attempts/],
    [{ start, timeout: "soon" }, /timeout/],
    [{ start, refreshable: "yes" }, /refreshable/],
    [{ start, need: {} }, /Did you mean needs/],
    [{ start, stop() {} }, /defer/],
  ])("%o", (fields, pattern) => {
    const error = thrownBy(() => defineService({ name: "db", ...fields }));
    expect(error).toBeInstanceOf(AppcoreError);
    expect(error.message).toMatch(pattern);
    expect(error.message).toContain('service "db"');
  });

  test.each([
    undefined,
    "db",
    { start },
    { name: "lifecycle", start },
    { name: "configuration", start },
  ])("%o is no definition", (options) =>
    expect(thrownBy(() => defineService(options)).code).toBe("APPCORE_INVALID_PLUGIN"),
  );

  test("two with one name, and a late override", async () => {
    const { log, service } = loggedServices();
    const [db, rival, other] = [service("db"), service("db"), service("other")];
    const app = Appcore().use(db);
    const calls = [
      [rival],
      [service("web", { needs: { rival } })],
      [{ name: "db" }],
      [{ name: "other" }],
      [other.override(start), other.override(start)],
      [db.override(start)],
    ];
    expect(calls.map((plugins) => thrownBy(() => app.use(other, ...plugins)).code)).toEqual([
      ...Array(5).fill("APPCORE_DUPLICATE_PLUGIN"),
      "APPCORE_LATE_OVERRIDE",
    ]);
    await app.reached("running");
    expect([log, Object.keys(health(app).services)]).toEqual([["+db1"], ["db"]]);
  });

  test.each([
    ({ defer }) => defer(1),
    ({ task }) => task(),
    ({ check }) => check(start, { every: 0 }),
    ({ check }) => check(start, { interval: 5 }),
  ])("in the scope: %s", async (start) => {
    const cause = await causeOf(Appcore().use(defineService({ name: "db", start })));
    expect(cause.message).toContain('service "db"');
  });
});

test("an override counts for a service that an earlier plugin of the same call brings in", async () => {
  const { log, service } = loggedServices();
  const db = service("db");
  const web = service("web", { needs: { db } });
  const app = Appcore().use(
    (app) => void app.use(web),
    db.override(() => "fake"),
  );
  expect([db.get(await app.reached("running")), log]).toEqual(["fake", ["+web1"]]);
});

test("an attempt that was left behind and rejects during the stop is only a warning", async () => {
  const [warnings, late] = [gatherWarnings(), deferred()];
  const start = ({ defer }, attempt) =>
    attempt === 1 ? late.promise : defer(() => (late.reject(new Error("too late")), sleep()));
  const db = loggedServices().service("db", {
    timeout: 5,
    retry: { attempts: 2, delay: 0 },
    start,
  });
  const app = await Appcore().use(db).reached("running");
  await app.stop();
  expect([app.errors, warnings]).toMatchObject([[], [{ code: "APPCORE_SERVICE_FAILED" }]]);
});

test("in a running app that loads, a late service fails only for its own table", async () => {
  const { app } = await load({ "main.toml": 'bad.size = "many"' });
  const heard = [];
  await app.on("error", (error) => heard.push(error)).reached("running");
  const config = z.object({ size: z.int().optional() });
  const { service } = loggedServices();
  app.use(service("good", { config }), service("bad", { config }));
  await expect.poll(() => statesOf(app)).toEqual({ good: "up", bad: "failed" });
  expect([heard, await app.reload()]).toMatchObject([
    [{ problems: [{ key: "bad.size", line: 1 }] }],
    true,
  ]);
});
