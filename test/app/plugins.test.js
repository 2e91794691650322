import { Appcore } from "appcore";
import { afterEach, describe, expect, test, vi } from "vitest";
import { deferred, heardApp, never, rejectionOf, sleep } from "../support/apps.js";

afterEach(() => vi.useRealTimers());

/** Makes plugins that write to one log. */
function logged() {
  const log = [];
  const plugin = (name, { start, stop, ...rest } = {}) => ({
    name,
    ...rest,
    start: (app) => (log.push(`+${name}`), start?.(app)),
    stop: (app) => (log.push(`-${name}`), stop?.(app)),
  });
  return { log, plugin };
}

const causeOf = async (app) => (await rejectionOf(app.reached("running"))).cause;

describe("named plugins", () => {
  test("independent ones start side by side, and the same one runs once", async () => {
    const { log, plugin } = logged();
    const slow = deferred();
    const a = plugin("a", { start: () => slow.promise });
    const app = Appcore()
      .use(plugin("c", { needs: ["a", "b"] }), a, a, plugin("b"))
      .use(a);
    await sleep();
    expect(log).toEqual(["+a", "+b"]);
    slow.resolve();
    await app.reached("running");
    expect(log).toEqual(["+a", "+b", "+c"]);
  });

  test("one has started only when the locks it took are free, through callbacks and inner plugins", async () => {
    const { log, plugin } = logged();
    const releases = [];
    const start = (app) => {
      releases.push(app.wait(() => void releases.push(app.wait())));
      app.use(function inner() {
        releases.push(app.wait());
      });
    };
    Appcore().use(plugin("db", { start }), plugin("web", { needs: ["db"] }));
    releases[0]();
    releases[2]();
    await sleep();
    expect(log).toEqual(["+db"]);
    releases[1]();
    expect(log).toEqual(["+db", "+web"]);
  });

  test("a need may be supplied late, by a plugin that still holds a lock", async () => {
    const { log, plugin } = logged();
    const app = Appcore().use(plugin("web", { needs: ["db"] }), async (app) => {
      await sleep(20);
      app.use(plugin("db"));
    });
    await app.reached("running");
    expect(log).toEqual(["+db", "+web"]);
  });

  test("a need that nothing supplies fails the start with the names, and rolls back", async () => {
    const { log, plugin } = logged();
    const app = Appcore().use(plugin("log"), plugin("web", { needs: ["log", "db"] }));
    expect(await causeOf(app)).toMatchObject({
      code: "APPCORE_MISSING_PLUGIN",
      message: 'Plugin "web" needs "db", which no plugin supplies.',
    });
    await app.reached("fail");
    await sleep();
    expect(log).toEqual(["+log", "-log"]);
  });

  test("a cycle fails the start with the names", async () => {
    const app = Appcore();
    for (const [name, need] of ["xa", "ab", "bc", "ca"]) app.use({ name, needs: [need] });
    const cause = await causeOf(app);
    expect(cause.code).toBe("APPCORE_PLUGIN_CYCLE");
    expect(cause.message).toContain(": a -> b -> c -> a.");
  });

  test("they can be added to a running app, where a failure does not end it", async () => {
    const { log, plugin } = logged();
    const { app, heard } = heardApp();
    await app.reached("running");
    app.use(plugin("b", { needs: ["a"] })).use(plugin("a"), plugin("c", { needs: ["nothing"] }));
    await expect.poll(() => heard).toMatchObject([{ code: "APPCORE_MISSING_PLUGIN" }]);
    expect([app.state, log]).toEqual(["running", ["+a", "+b"]]);
  });
});

describe("deadlines", () => {
  test("a plain app has none", async () => {
    vi.useFakeTimers();
    const app = Appcore().use(never);
    await vi.advanceTimersByTimeAsync(1e9);
    expect([app.state, vi.getTimerCount()]).toEqual(["startup", 0]);
  });

  test("one in the built-in defaults is kept, unless the app has its own", async () => {
    vi.useFakeTimers();
    const Timed = Appcore.extend({}, { defaults: { lifecycle: { startTimeout: 100 } } });
    const apps = [Timed(), Timed({ lifecycle: { startTimeout: 0 } })];
    for (const app of apps) app.on("error", () => {}).use(never);
    await vi.advanceTimersByTimeAsync(100);
    expect(apps.map(({ state }) => state)).toEqual(["fail", "startup"]);
  });

  test("a plugin that starts after all is stopped, although a hook of its own threw", async () => {
    vi.useFakeTimers();
    const { log, plugin } = logged();
    const { app } = heardApp({ lifecycle: { startTimeout: 100 } });
    app.use(plugin("a", { start: () => (app.fail(() => JSON.parse("{")), sleep(300)) }));
    await vi.runAllTimersAsync();
    expect([log, app.errors.at(-1).name]).toEqual([["+a", "-a"], "SyntaxError"]);
  });

  test("one set late counts from the beginning, covers ready, and names each lock", async () => {
    vi.useFakeTimers();
    const { app, heard } = heardApp();
    app.use({ name: "db", start: () => void app.ready(() => void app.wait("migrate")) });
    await vi.advanceTimersByTimeAsync(600);
    app.set("lifecycle.startTimeout", 1000).wait("other");
    await vi.advanceTimersByTimeAsync(399);
    expect(app.state).toBe("ready");
    await vi.advanceTimersByTimeAsync(1);
    expect([app.state, heard[0].code]).toEqual(["fail", "APPCORE_TIMEOUT"]);
    expect(heard[0].message).toContain('"migrate" of plugin "db", held for 1000 ms');
    expect(heard[0].message).toContain('"other", held for 400 ms');
  });

  test.each([
    ["the app's", { lifecycle: { startTimeout: 20 } }, undefined],
    ["a plugin's", {}, 20],
  ])(
    "past %s, what started is stopped, and so is a plugin that starts after all",
    async (_, config, timeout) => {
      const { log, plugin } = logged();
      const late = deferred();
      const app = Appcore(config).use(
        plugin("a"),
        plugin("b", { needs: ["a"], timeout, start: () => late.promise }),
        plugin("c", { needs: ["b"] }),
      );
      expect(await causeOf(app)).toMatchObject({
        code: "APPCORE_TIMEOUT",
        message: expect.stringContaining('"b"'),
      });
      await app.stop();
      expect([log, app.actor.getSnapshot().value]).toEqual([
        ["+a", "+b", "-a"],
        { fail: "rolledBack" },
      ]);
      late.resolve();
      await sleep();
      expect(log).toEqual(["+a", "+b", "-a", "-b"]);
    },
  );

  test("under a stop deadline, an overdue plugin gets a moment to unwind before its needs stop", async () => {
    vi.useFakeTimers();
    const { log, plugin } = logged();
    const { app } = heardApp({ lifecycle: { startTimeout: 100, stopTimeout: 5000 } });
    app.use(plugin("a"), plugin("b", { needs: ["a"], start: () => sleep(300) }));
    await vi.runAllTimersAsync();
    expect(log).toEqual(["+a", "+b", "-b", "-a"]);
  });

  test("with only a start deadline, rollback does not wait for ever for another hung plugin", async () => {
    vi.useFakeTimers();
    const { log, plugin } = logged();
    const { app } = heardApp({ lifecycle: { startTimeout: 100 } });
    app.use(plugin("a"), plugin("b", { timeout: 20, start: never }), plugin("c", { start: never }));
    await vi.runAllTimersAsync();
    expect(log.at(-1)).toBe("-a");
  });

  test("a slow cleanup does not use up the next one's time", async () => {
    vi.useFakeTimers();
    const app = Appcore({ lifecycle: { stopTimeout: 100 } });
    const stopped = app
      .defer(() => sleep(80))
      .defer(() => sleep(80))
      .stop();
    await vi.runAllTimersAsync();
    await expect(stopped).resolves.toBeUndefined();
  });

  test("a missed deadline names an absent need, and the likely owner of a lock taken after an await", async () => {
    const app = Appcore({ lifecycle: { startTimeout: 20 } });
    app.use(
      { name: "db", start: () => Promise.resolve().then(() => void app.wait("connect")) },
      { name: "web", needs: ["cahce"] },
    );
    const { message } = await causeOf(app);
    expect(message).toContain('"connect", perhaps of plugin "db"');
    expect(message).toContain('"cahce", which nothing supplies');
  });

  test("hung cleanups are named, and the rest still get their turn, in a sub-app too", async () => {
    const { log, plugin } = logged();
    const child = Appcore().use(plugin("inner"), plugin("stuck", { stop: never }));
    const app = Appcore({ lifecycle: { stopTimeout: 20 } }).use(
      plugin("a"),
      child,
      plugin("b", { stop: never }),
    );
    const { errors } = await rejectionOf(app.stop());
    expect(log.slice(4)).toEqual(["-b", "-stuck", "-inner", "-a"]);
    expect(errors[0]).toMatchObject({
      code: "APPCORE_TIMEOUT",
      message: expect.stringContaining('plugin "b"'),
    });
    expect(errors[1].errors[0].message).toContain('plugin "stuck"');
  });
});

describe("stopping", () => {
  test("every cleanup runs once, last first, past failures, which are all reported", async () => {
    const log = [];
    const app = Appcore()
      .defer({ [Symbol.dispose]: () => log.push("disposable") })
      .defer(() => Promise.reject("second"))
      .defer({ [Symbol.asyncDispose]: () => sleep().then(() => log.push("async")) })
      .defer(() => {
        throw "first";
      });
    const [error, again] = await Promise.all(
      [app.stop(), app[Symbol.asyncDispose]()].map(rejectionOf),
    );
    expect(error).toBeInstanceOf(AggregateError);
    expect([error.errors, log, app.state]).toEqual([
      ["first", "second"],
      ["async", "disposable"],
      "stopped",
    ]);
    expect(again).toBe(error);
    app.defer(() => log.push("too late"));
    expect(log.at(-1)).toBe("too late");
  });

  test("it waits for a named plugin that is starting, but for no other lock", async () => {
    const { log, plugin } = logged();
    const app = Appcore().use(
      never,
      plugin("a"),
      plugin("b", { start: () => sleep(20) }),
      plugin("c", { needs: ["b"] }),
    );
    app.wait();
    await app.stop();
    expect(log).toEqual(["+a", "+b", "-b", "-a"]);
  });

  test("a plugin whose start failed is not stopped, but what it deferred is run", async () => {
    const { log, plugin } = logged();
    const start = async (app) => {
      app.defer(() => log.push("deferred"));
      throw new Error("no");
    };
    const app = Appcore().use(plugin("a"), plugin("b", { start }));
    await causeOf(app);
    await app.stop();
    expect([app.state, log]).toEqual(["fail", ["+a", "+b", "deferred", "-a"]]);
  });

  test("a cleanup's own abort is a failure, and one that it gives to error() is recorded once", async () => {
    const app = Appcore()
      .defer(() => AbortSignal.abort().throwIfAborted())
      .defer(() => app.error("mine"));
    const { errors } = await rejectionOf(app.stop());
    expect(errors).toMatchObject(["mine", { name: "AbortError" }]);
    expect(app.errors).toEqual(errors);
  });

  test("a plugin that reports an error and goes on to start is waited for, and stopped", async () => {
    const { log, plugin } = logged();
    const { app } = heardApp();
    await app
      .use(plugin("a"), plugin("b", { needs: ["a"], start: () => (app.error("no"), sleep(20)) }))
      .stop();
    expect(log).toEqual(["+a", "+b", "-b", "-a"]);
  });

  test("a sub-app starts on its own, and stops with its parent", async () => {
    const child = Appcore().use(never);
    const parent = await Appcore().use(child, child).reached("running");
    expect(child.state).toBe("startup");
    await parent.stop();
    expect(child.state).toBe("stopped");
  });
});
