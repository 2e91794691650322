// A change stays pending for as long as its service is not what is asked for.
import { Appcore, defineService, health } from "appcore";
import { observe, status } from "appcore/inspect";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { never, sleep } from "../support/apps.js";
import { writeFiles } from "../support/folders.js";
import { load } from "../support/loading.js";
import { gatherEvents, gatherWarnings, pass, statesOf, throwing } from "../support/services.js";
import { running } from "./runningApp.js";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const config = z.object({ n: z.number().default(0) });
const itsNumber = ({ config }) => config.n;
const startsOf = (log, name) => log.filter((entry) => entry.startsWith(`+${name}`)).length;

test("two changes of an optional service, and then the restart of its need, come to rest", async () => {
  const { app, cache, db, log } = await running(({ optional, service }) => {
    const db = service("db");
    const start = ({ config }) => sleep(50).then(() => config.n);
    return { db, cache: optional("cache", { needs: { db }, refreshable: true, config, start }) };
  });
  await pass(50);
  app.set("cache.n", 1);
  await pass(10);
  const restarted = db.restart(app.set("cache.n", 2));
  await pass(10_000);
  expect([await restarted, cache.get(app), startsOf(log, "cache")]).toEqual([true, 2, 3]);
});

test.each([0, 1, 30])(
  "two restarts %i ms apart that share an optional user both answer, and a later change lands",
  async (ms) => {
    const slow = (_, count) => count > 1 && sleep(20);
    const { app, cache, db, view } = await running(({ optional, service }) => {
      const [db, cache] = [service("db", { start: slow }), optional("cache", { start: slow })];
      return {
        db,
        cache,
        view: optional("view", { needs: { db, cache }, config, start: itsNumber }),
      };
    });
    await pass(50);
    const first = db.restart(app);
    if (ms) await pass(ms);
    const second = cache.restart(app);
    await pass(200);
    expect([await first, await second]).toEqual([true, true]);
    app.set("view.n", 1);
    await pass(5);
    expect(view.get(app)).toBe(1);
  },
);

test("a change that was declined for a user's sake lands when that user is switched off", async () => {
  const { app, cache } = await running(({ optional }) => {
    const cache = optional("cache", { refreshable: true, start: ({ app }) => app.get("cache.n") });
    return { cache, view: optional("view", { needs: { cache } }) };
  });
  app.set("cache.n", 1);
  await pass(60_000);
  expect(status(app).problems).toMatchObject([{ code: "change.declined", service: "cache" }]);
  app.set("view.enabled", false);
  await pass(5);
  expect([cache.get(app), status(app).problems]).toEqual([1, []]);
});

describe("an optional service's schema that hangs once is asked again", () => {
  const hangingAt = (call) => {
    let calls = 0;
    return config.refine(() => ++calls !== call || never());
  };

  test.each([false, true])("in a change, with refreshable: %s", async (refreshable) => {
    const { app, cache, warnings } = await running(({ optional }) => ({
      cache: optional("cache", { refreshable, config: hangingAt(2), start: itsNumber }),
    }));
    app.set("cache.n", 1);
    await pass(30_002);
    expect([cache.get(app), warnings]).toMatchObject([0, [{ key: "cache.n" }]]);
    await pass(200);
    expect([cache.get(app), status(app).problems]).toEqual([1, []]);
  });

  test("at the start", async () => {
    const { app } = await running(({ optional }) => ({
      cache: optional("cache", { config: hangingAt(1) }),
    }));
    await pass(30_200);
    expect(statesOf(app).cache).toBe("up");
  });
});

describe("every caller is answered", () => {
  test.each([
    ["names nobody", ["tunnel"]],
    ["names itself", ["cache"]],
  ])("the restart of an optional service whose after %s gives false", async (_, after) => {
    const { app, cache, db } = await running(({ optional, service }) => {
      const db = service("db");
      return { db, cache: optional("cache", { needs: { db }, after }) };
    });
    expect([await cache.restart(app), await db.restart(app)]).toEqual([false, true]);
  });

  test("and lists a problem, also if it was off when it was added", async () => {
    const define = ({ optional }) => ({ cache: optional("cache", { after: ["tunnel"] }) });
    const { app, cache } = await running(define, { cache: { enabled: false } });
    await pass(5);
    expect(await cache.restart(app.set("cache.enabled", true))).toBe(false);
    expect(status(app).problems).toMatchObject([{ code: "service.failed", service: "cache" }]);
  });

  test("a restart that waits for a late plugin is a problem until that has started", async () => {
    const { app, db } = await running(({ service }) => ({ db: service("db") }));
    let open;
    app.use({ name: "tunnel", start: () => new Promise((resolve) => (open = resolve)) });
    app.use(defineService({ name: "web", needs: { db }, after: ["tunnel"], start() {} }));
    const answer = db.restart(app);
    await pass(2500);
    expect(status(app).problems).toMatchObject([
      { code: "start.slow", message: expect.stringContaining('plugin "tunnel"'), affects: ["web"] },
    ]);
    open();
    await pass(5);
    expect([await answer, status(app).problems]).toEqual([true, []]);
  });

  test("so does that of one whose user waits for another that is down", async () => {
    const { app, cache } = await running(({ optional }) => {
      const [cache, feed] = [optional("cache"), optional("feed", { start: throwing("no") })];
      return { cache, view: optional("view", { needs: { cache, feed } }) };
    });
    expect(await cache.restart(app)).toBe(false);
  });

  test.each(["refresh", "restart"])(
    "and a %s if an observer stops the app as it begins",
    async (kind) => {
      const { app, db } = await running(({ service }) => ({
        db: service("db", { refreshable: true }),
      }));
      observe(app, ({ type }) => type === "refresh" && void app.stop());
      expect(await db[kind](app)).toBe(false);
      await app.stop();
    },
  );
});

describe("a service that could not start comes up when the cause is mended", () => {
  test("it was added while the file was broken", async () => {
    vi.useRealTimers();
    gatherWarnings();
    const text = "cache.n = 1";
    const { app, at } = await load({ "main.toml": text });
    await app.reached("running");
    writeFiles(at(), { "main.toml": "cache.n = " });
    app.use(defineService({ name: "cache", optional: true, config, start() {} }));
    await expect.poll(() => statesOf(app).cache).toBe("failed");
    writeFiles(at(), { "main.toml": text });
    expect(await app.reload()).toBe(true);
    await expect.poll(() => statesOf(app).cache).toBe("up");
  });

  test("it was skipped for the invalid table of its after", async () => {
    const { app, service } = await running(() => ({}), { db: { n: "one" } });
    app.use(service("db", { config }), service("web", { after: ["db"] }));
    await pass();
    expect(statesOf(app)).toEqual({ db: "failed", web: "skipped" });
    app.set("db.n", 1);
    await pass(5);
    expect([statesOf(app), status(app).problems]).toEqual([{ db: "up", web: "up" }, []]);
  });

  test("it was skipped for lack of a plugin", async () => {
    const { app, service } = await running(() => ({}));
    app.use(service("web", { after: ["tunnel"] }));
    await pass(5);
    expect(statesOf(app).web).toBe("skipped");
    app.use({ name: "tunnel" });
    await pass(5);
    expect(statesOf(app).web).toBe("up");
  });
});

describe("a start that hangs on a wrong setting does not hold up the right one", () => {
  const start = ({ config }) => (config.n === 1 ? never() : config.n);
  const lifecycle = { stopTimeout: "10s" };

  test("at an optional service's start", async () => {
    const { app, cache, log, warnings } = await running(
      ({ optional }) => ({ cache: optional("cache", { config, start }) }),
      { lifecycle, cache: { n: 1 } },
    );
    app.set("cache.n", 2);
    await pass(205);
    expect([cache.get(app), log.join(" "), warnings]).toEqual([2, "+cache1 -cache1 +cache2", []]);
  });

  test("in a refresh", async () => {
    const { app, db, warnings } = await running(
      ({ service }) => ({ db: service("db", { refreshable: true, config, start }) }),
      { lifecycle },
    );
    app.set("db.n", 1);
    await pass(10);
    app.set("db.n", 2);
    await pass(205);
    expect([db.get(app), warnings]).toEqual([2, []]);
  });
});

test("a chain whose changes all fail tries each once, in one refresh that lets timers run", async () => {
  const size = 200;
  const { app, log, warnings } = await running(({ service }) => {
    const start = ({ config }) => config.n && throwing("no")();
    let last;
    for (let index = 0; index < size; index++)
      last = service(`s${index}`, { needs: last && { last }, refreshable: true, config, start });
    return { last };
  });
  const events = gatherEvents(app);
  app.set(Object.fromEntries(Object.keys(statesOf(app)).map((name) => [name, { n: 1 }])));
  await pass(0);
  expect(startsOf(log, "s") - size).toBeLessThanOrEqual(20);
  await pass(20);
  const begun = events.filter(({ type, state }) => type === "refresh" && state === "starting");
  expect([startsOf(log, "s") - size, warnings.length, begun.length]).toEqual([size, size, 1]);
});

test("an optional user whose own change fails still follows its need, with its old settings", async () => {
  const { app, cache, db } = await running(({ optional, service }) => {
    const db = service("db", { refreshable: true });
    const start = ({ config, needs }) => (config.n ? throwing("no")() : needs.db);
    return { db, cache: optional("cache", { needs: { db }, refreshable: true, config, start }) };
  });
  await db.refresh(app.set("cache.n", 1));
  await pass(20);
  expect([cache.get(app), health(app).services.cache]).toMatchObject(["db2", { stale: true }]);
});

test("a subscriber of the actor may add a plugin with an unmet need while another is being added", async () => {
  const app = Appcore();
  const { unsubscribe } = app.actor.subscribe(() => {
    unsubscribe();
    app.use({ name: "inner", needs: ["base"] });
  });
  app.use({ name: "outer", needs: ["base"] }, { name: "base" });
  await pass(5);
  expect(app.state).toBe("running");
});

describe("replaceAfter", () => {
  /** Each instance passes its check if `isWell` says so of its number. */
  const checked =
    (isWell, fields) =>
    ({ service }) => ({
      db: service("db", {
        replaceAfter: "30s",
        start: ({ check }, count) => check(() => isWell(count), { every: 1000 }),
        ...fields,
      }),
    });

  test.each([
    [true, "+db1 +db2 -db1"],
    [false, "+db1 -db1 +db2"],
  ])(
    "with refreshable: %s, it replaces a service whose checks fail for that long",
    async (refreshable, steps) => {
      const { app, log, warnings } = await running(checked((count) => count > 1, { refreshable }));
      await pass(30_900);
      expect([log, status(app).problems[0].next]).toEqual([
        ["+db1"],
        expect.stringMatching(/^It is replaced in/),
      ]);
      await pass(200);
      expect([log.join(" "), health(app).status, warnings]).toEqual([steps, "up", []]);
    },
  );

  test("a new instance takes over only if its checks pass, and another follows after each period", async () => {
    const { app, db, log } = await running(checked((count) => count > 3, { refreshable: true }));
    await pass(65_000);
    expect([db.get(app), log.join(" ")]).toEqual(["db1", "+db1 +db2 -db2 +db3 -db3"]);
    await pass(30_000);
    expect([db.get(app), health(app).status]).toEqual(["db4", "up"]);
  });

  test("a recovery begins the period afresh", async () => {
    let runs = 0;
    const { log } = await running(checked(() => ++runs % 25 === 0));
    await pass(300_000);
    expect(log).toEqual(["+db1"]);
  });
});
