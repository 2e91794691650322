import { Appcore } from "appcore";
import { afterEach, describe, expect, test, vi } from "vitest";
import { createActor, createMachine, sendTo } from "xstate";
import { deferred, heardApp, never, rejectionOf, sleep } from "../support/apps.js";
import { load } from "../support/loading.js";
import { gatherEvents, gatherWarnings, throwing } from "../support/services.js";

afterEach(() => (vi.useRealTimers(), vi.restoreAllMocks()));

describe("time", () => {
  test("code that awaited ready can take a lock there, with no hook to hold the state", async () => {
    const awaitReady = async (app) => await app.reached("ready");
    const app = await awaitReady(Appcore());
    for (let turn = 0; turn < 100; turn++) await Promise.resolve();
    const release = app.wait();
    await sleep();
    expect(app.state).toBe("ready");
    release();
    expect(app.state).toBe("running");
  });

  test.each([1, -1])(
    "a jump of the wall clock (%i h) moves no deadline and no age",
    async (hours) => {
      vi.useFakeTimers();
      const { app, heard } = heardApp();
      app.wait("connect");
      vi.setSystemTime(Date.now() + hours * 3_600_000);
      app.set("lifecycle.startTimeout", "30s");
      await vi.advanceTimersByTimeAsync(29_999);
      expect(app.state).toBe("startup");
      await vi.advanceTimersByTimeAsync(1);
      expect(heard[0].message).toMatch(/within 30000 ms[^]*held for 30000 ms/);
    },
  );

  test.each([
    ["250ms", 250],
    ["1.1s", 1100],
    ["2m", 120_000],
    ["1h", 3_600_000],
  ])("the duration %s is %i ms", async (timeout, ms) => {
    vi.useFakeTimers();
    const { app, heard } = heardApp();
    app.use({ name: "db", timeout, start: never });
    await vi.advanceTimersByTimeAsync(ms);
    expect(heard).toMatchObject([
      { key: "timeout", message: expect.stringContaining(`within ${ms} ms`) },
    ]);
  });
});

describe("a plugin's extra fields", () => {
  test.each([
    [{ dependsOn: ["db"] }, "needs"],
    [{ need: ["db"] }, "needs"],
    [{ requires: "db" }, "needs"],
    [{ onStop() {} }, "stop"],
    [{ sotp() {} }, "stop"],
    [{ Start() {} }, "start"],
    [{ timeoutMs: 5 }, "timeout"],
  ])("%o gets one warning that suggests %s", (fields, meant) => {
    const warnings = gatherWarnings();
    const plugin = { name: "web", ...fields };
    Appcore().use(plugin).use(plugin);
    expect(warnings).toMatchObject([
      {
        code: "APPCORE_SUSPECT_PLUGIN",
        message: expect.stringMatching(`"web".*Did you mean "${meant}"`),
      },
    ]);
  });

  test("a class's method counts too", () => {
    const warnings = gatherWarnings();
    class Web {
      name = "web";
      onStop() {}
    }
    Appcore().use(new Web());
    expect(warnings).toHaveLength(1);
  });

  test("others stay allowed", () => {
    const warnings = gatherWarnings();
    const extra = {
      version: 1,
      state: {},
      seeds: [],
      step() {},
      stats() {},
      restart() {},
      port: 80,
    };
    Appcore().use({ name: "a", ...extra }, { name: "b", stop() {}, close() {} });
    expect(warnings).toEqual([]);
  });
});

test("each plugin's last phase is true", async () => {
  const { app } = heardApp({ lifecycle: { stopTimeout: 10 } });
  const events = gatherEvents(app);
  app.use(
    { name: "good", stop() {} },
    { name: "no stop" },
    function bare() {},
    { name: "throwing stop", stop: throwing("no") },
    { name: "hanging stop", stop: never },
    { name: "throwing cleanup", start: () => void app.defer(throwing("no")), stop() {} },
    { name: "overdue", timeout: 5, start: never },
    { name: "dropped", needs: ["good", "overdue"] },
  );
  await app.reached("fail");
  await rejectionOf(app.stop());
  const plugins = events.filter(({ type }) => type === "plugin");
  expect(Object.fromEntries(plugins.map(({ name, phase }) => [name, phase]))).toEqual({
    good: "stopped",
    "no stop": "stopped",
    bare: "stopped",
    "throwing stop": "failed",
    "hanging stop": "failed",
    "throwing cleanup": "failed",
    overdue: "failed",
    dropped: "skipped",
  });
  expect(plugins.find(({ phase }) => phase === "skipped").blockedBy).toEqual(["overdue"]);
});

test.each([
  [
    new AggregateError([new Error("refused ::1"), new Error("refused 127.0.0.1")]),
    "refused ::1; refused 127.0.0.1",
  ],
  [new Error("", { cause: new AggregateError([new Error("inner")]) }), "inner"],
  [Object.assign(new Error(), { code: "ECONNRESET" }), "ECONNRESET"],
])("a failed start gives the reasons of an error that has no message: %$", async (error, why) => {
  const app = Appcore().use(() => Promise.reject(error));
  expect((await rejectionOf(app.reached("running"))).message).toBe(
    `The app failed to start: ${why}`,
  );
});

describe("the actor", () => {
  test.each([
    ["a method", (app) => app.set("go", 1)],
    [
      "another actor",
      (app) =>
        createActor(
          createMachine({ entry: sendTo(app.actor, { type: "config.set", key: "go", value: 1 }) }),
        ).start(),
    ],
  ])("a recipe from a subscriber runs once, in a turn begun by %s", (_, begin) => {
    const app = Appcore({ count: 0 });
    const recipe = vi.fn((draft) => void draft.count++);
    const { unsubscribe } = app.actor.subscribe(() => {
      unsubscribe();
      app.update(recipe).actor.send({ type: "config.set", key: "between", value: 1 });
      app.update(recipe);
    });
    begin(app);
    expect([recipe.mock.calls.length, app.options]).toEqual([2, { count: 2, go: 1, between: 1 }]);
  });

  test("actor.stop() acts like app.stop()", async () => {
    const cleanup = vi.fn();
    const app = await Appcore().defer(cleanup).reached("running");
    expect(app.actor.stop()).toBe(app.actor);
    await app.stop();
    expect([app.state, cleanup.mock.calls.length, app.set("a", 1).get("a")]).toEqual([
      "stopped",
      1,
      1,
    ]);
  });
});

test("reached gives the same promise until the answer changes", async () => {
  const loaded = deferred();
  const app = Appcore().use(() => loaded.promise);
  const first = app.reached("running");
  expect(app.reached("RUNNING")).toBe(first);
  loaded.resolve();
  await first;
  expect(app.reached("running")).toBe(first);
  await app.stop();
  const second = app.reached("running");
  expect(app.reached("running")).toBe(second);
  expect((await rejectionOf(second)).code).toBe("APPCORE_STOPPED");
});

test.each([
  [(app) => app.defaults({ p: 1 }).set("p", 1), "p", "runtime"],
  [(app) => app.set("p", 1).defaults({ p: 1 }), "p", "runtime"],
  [(app) => app.defaults({ p: 1 }).set("p", 2).set("p", 1), "p", "runtime"],
  [(app) => app.set("p", 1).unset("p").defaults({ p: 1 }), "p", "default"],
  [(app) => app.reset("t", { a: 1 }).defaults("t.b", 1), "t.b", "default"],
  [(app) => app.reset("t", {}).defaults("t.b", 1).set("t", { b: 1 }), "t.b", "runtime"],
])("a plain and a loaded app explain alike: %s", async (write, key, kind) => {
  const [plain, { app: loaded }] = [write(Appcore()), await load({ "main.toml": "" })];
  expect(plain.explain(key).source).toEqual({ kind });
  expect(write(loaded).explain(key)).toEqual(plain.explain(key));
});
