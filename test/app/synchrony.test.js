import { Appcore } from "appcore";
import { describe, expect, test, vi } from "vitest";
import { createActor, createMachine, sendTo } from "xstate";
import { deferred, heardApp, sleep } from "../support/apps.js";

const failing = (app) => app.error(new Error("no"));

/** Every way to have the app call `code`. */
const PLACES = {
  "function plugin": (app, code) => app.use(code),
  "async plugin": (app, code) => app.use(() => sleep().then(code)),
  "named start": (app, code) =>
    app.use({ name: "b", needs: ["a"], start: code }, { name: "a", start: () => sleep() }),
  "named stop": (app, code) => app.use({ name: "a", stop: code }).stop(),
  cleanup: (app, code) => app.defer(code).stop(),
  "ready hook": (app, code) => app.ready(code),
  "running hook": (app, code) => app.running(code),
  "next hook": (app, code) => app.next(code),
  "fail hook": (app, code) => failing(app.fail(code)),
  "stopped hook": (app, code) => app.onState("stopped", code).stop(),
  "wait callback": (app, code) => setTimeout(app.wait(code), 5),
  "state listener": (app, code) => app.once("state", code),
  "state:running listener": (app, code) => app.on("state:running", code),
  "state:fail listener": (app, code) => failing(app.on("state:fail", code)),
  "error listener": (app, code) => failing(app.on("error", code)),
  "error listener, for an event sent to the actor": (app, code) =>
    app.on("error", code).actor.send({ type: "error", error: 1 }),
  "abort listener": (app, code) => (app.signal.addEventListener("abort", code), app.stop()),
  "mount listener": (app, code) => Appcore().use(app.on("mount", code)),
  watcher: (app, code) => (app.watch("other", code), app.set("other", 1)),
};

describe("set, get and wait take effect at once", () => {
  test.each(Object.entries(PLACES))("in a %s", async (_, arrange) => {
    const { app } = heardApp();
    const seen = deferred();
    void arrange(app, () => {
      const locks = () => app.actor.getSnapshot().context.locks;
      const before = locks();
      const release = app.wait("probe");
      const result = [
        app.set("a.b", 7).get("a.b"),
        app.actor.getSnapshot().context.config.a.b,
        locks() - before,
      ];
      release();
      seen.resolve(result);
    });
    expect(await seen.promise).toEqual([7, 7, 1]);
  });

  test("in a subscriber of the actor itself, where XState queues the event", () => {
    const app = Appcore();
    const seen = [];
    const { unsubscribe } = app.actor.subscribe(() => {
      unsubscribe();
      seen.push(app.set("b", 2).set("c", 3).options);
    });
    app.set("a", 1);
    expect(seen).toEqual([{ a: 1, b: 2, c: 3 }]);
    expect(app.options).toEqual({ a: 1, b: 2, c: 3 });
  });
});

test("startup outlasts the current task, microtasks included", async () => {
  const app = Appcore();
  app.wait()();
  for (let turn = 0; turn < 100; turn++) await Promise.resolve();
  expect(app.state).toBe("startup");
});

test("ready outlasts the current code, and after that the last release moves the state", async () => {
  const app = Appcore();
  const leaveStartup = app.wait();
  await sleep();
  leaveStartup();
  app.wait()();
  const leaveReady = app.wait();
  expect(app.state).toBe("ready");
  await Promise.resolve();
  leaveReady();
  expect(app.state).toBe("running");
});

test("code that awaits ready resumes in ready, and can still hold it", async () => {
  const app = await Appcore()
    .ready(async () => {})
    .reached("ready");
  app.wait();
  await sleep();
  expect(app.state).toBe("ready");
});

test("releasing twice frees no other lock, and calls the callback once", async () => {
  const app = Appcore();
  const callback = vi.fn();
  const twice = app.wait(callback);
  const other = app.wait("other");
  await sleep();
  twice();
  twice();
  expect([app.state, callback.mock.calls.length]).toEqual(["startup", 1]);
  other();
  expect(app.state).toBe("ready");
});

test("a plugin, hook or wait callback that returns a promise holds the state until it settles", async () => {
  const [plugin, callback, hook] = [deferred(), deferred(), deferred()];
  const app = Appcore()
    .use(() => plugin.promise)
    .ready(() => hook.promise);
  app.wait(() => callback.promise)();
  const states = [];
  for (const step of [plugin, callback, hook]) {
    await sleep();
    states.push(app.state);
    step.resolve();
  }
  await app.reached("running");
  expect(states).toEqual(["startup", "startup", "ready"]);
});

test("waiting names each lock, with the plugin that made it or its hook", async () => {
  const app = Appcore();
  let release;
  app.use(function database() {
    release = app.wait("connect");
    app.ready(() => void app.wait("migrate"));
  });
  expect(app.waiting).toEqual([
    { label: "connect", plugin: "database", since: expect.any(Number) },
  ]);
  expect(app.waiting).toBe(app.waiting);
  release();
  await app.reached("ready");
  expect(app.waiting).toMatchObject([{ label: "migrate", plugin: "database" }]);
});

test("the actor's count catches up with a batch of async plugins, and is never zero meanwhile", async () => {
  const app = Appcore();
  const plugins = [deferred(), deferred(), deferred()];
  const counts = [];
  app.actor.subscribe(({ context }) => counts.push(context.locks));
  for (const { promise } of plugins) app.use(() => promise);
  await sleep();
  await expect.poll(() => counts.at(-1)).toBe(3);
  plugins[0].resolve();
  await sleep();
  await expect.poll(() => counts.at(-1)).toBe(2);
  expect(counts).not.toContain(0);
});

test("events sent to the actor act like the methods, also from another actor", async () => {
  const { app, heard } = heardApp();
  const seen = [];
  app.watch("a", (value) => seen.push(value));
  app.ready(() => seen.push(app.set("b", 2).get("b")));
  app.actor.send({ type: "lock" });
  app.actor.send({ type: "config.set", key: "a", value: 1 });
  await sleep();
  expect([app.state, app.waiting.length, app.explain("a").source]).toEqual([
    "startup",
    1,
    { kind: "runtime" },
  ]);

  createActor(createMachine({ entry: sendTo(app.actor, { type: "release" }) })).start();
  expect([seen, app.waiting]).toEqual([[1, 2], []]);
  await app.reached("running");
  app.actor.send({ type: "error", error: "late" });
  app.defer(() => seen.push("cleanup")).actor.send({ type: "stop" });
  await app.reached("stopped");
  expect([heard, seen]).toEqual([["late"], [1, 2, "cleanup"]]);
});

test("a bad event sent to the actor is a warning, and changes nothing", async () => {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  const app = Appcore({ a: 1 });
  const events = [
    null,
    { type: "config.set", value: 3 },
    { type: "lock", count: -1 },
    { type: "config.load" },
    { type: "xstate.stop" },
    { type: "xstate.error.actor.other" },
  ];
  for (const event of events) app.actor.send(event);
  await app.reached("running");
  expect([app.options, app.errors, warn.mock.calls.length]).toEqual([{ a: 1 }, [], 6]);
  warn.mockRestore();
});

test("10,000 plugins, locks, hooks and listeners cause no deep recursion and no warning", async () => {
  const warn = vi.spyOn(process, "emitWarning");
  const app = Appcore();
  let calls = 0;
  const count = () => void calls++;
  for (let index = 10_000; index > 0; index--) {
    app.use({
      name: `p${index}`,
      needs: index > 1 ? [`p${index - 1}`] : [],
      start: count,
      stop: count,
    });
    app
      .use(async () => count())
      .running(count)
      .once("state", count);
    setTimeout(app.wait(count));
  }
  for (let index = 0; index < 100; index++) app.signal.addEventListener("abort", () => {});
  await app.reached("running");
  await app.stop();
  expect(calls).toBe(60_000);
  expect(warn).not.toHaveBeenCalled();
  warn.mockRestore();
});
