import { Appcore, AppcoreError } from "appcore";
import { expect, test } from "vitest";
import { heardApp, nested, rejectionOf, sleep, thrownBy } from "../support/apps.js";
import { startScript } from "../support/processes.js";

const E = new Error("boom");
const throwE = () => {
  throw E;
};

test.each([
  ["a plugin throws", (app) => app.use(throwE)],
  ["a plugin rejects", (app) => app.use(() => Promise.reject(E))],
  ["a named plugin rejects", (app) => app.use({ name: "a", start: () => Promise.reject(E) })],
  ["a ready hook throws", (app) => app.ready(throwE)],
  ["a state listener throws", (app) => app.once("state", throwE)],
  ["a wait callback throws", (app) => setTimeout(app.wait(throwE))],
  ["a wait callback rejects", (app) => setTimeout(app.wait(() => Promise.reject(E)))],
  ["a plugin calls error() with nobody listening", (app) => app.use(() => app.error(E))],
  ["an async plugin calls error()", (app) => app.use(async () => app.error(E))],
])("when %s, reached rejects with the cause, and it is recorded once", async (_, arrange) => {
  const app = Appcore();
  arrange(app);
  const error = await rejectionOf(app.reached("running"));
  expect(error).toBeInstanceOf(AppcoreError);
  expect(error.code).toBe("APPCORE_START_FAILED");
  expect(error.cause).toBe(E);
  await app.reached("fail");
  await sleep();
  expect([app.errors, app.waiting]).toEqual([[E], []]);
});

test("reached rejects while locks are still held, and then answers for later errors", async () => {
  const app = Appcore();
  app.wait();
  const reached = rejectionOf(app.reached("running"));
  app.error(E).error("second");
  expect((await reached).cause).toBe(E);
  expect([app.state, app.signal.aborted]).toEqual(["startup", true]);
});

test("reached rejects for a state that a stop or a good start has ruled out", async () => {
  const stopped = Appcore();
  const running = rejectionOf(stopped.reached("running"));
  await stopped.stop();
  expect((await running).code).toBe("APPCORE_STOPPED");
  expect(await stopped.reached("stopping")).toBe(stopped);
  expect((await rejectionOf(Appcore().reached("fail"))).code).toBe("APPCORE_UNREACHABLE");
});

test("a listener added on the next line hears a plugin's throw, once", async () => {
  const heard = [];
  Appcore()
    .use(throwE)
    .on("error", (error) => heard.push(error));
  await sleep(20);
  expect(heard).toEqual([E]);
});

test("an error that nobody has heard a task later is thrown, once, even with an observer", async () => {
  const { stdout } = await startScript(`
    import Appcore from "appcore";
    import { observe } from "appcore/inspect";
    process.on("uncaughtException", (error) => console.log(error.message));
    const app = Appcore();
    observe(app, () => {});
    app.use(async () => { throw new Error("rejected"); }, () => app.error(new Error("reported")));
  `).exited;
  expect(stdout).toBe("reported\nrejected\n");
});

test("a rejection that the signal caused is no error, wrapped or handed to error()", async () => {
  const { setTimeout: wait } = await import("node:timers/promises");
  const app = Appcore();
  app.use({ name: "timer", start: () => wait(60_000, 0, { signal: app.signal }) });
  app.use(() => app.reached("running"));
  app.use(() =>
    wait(60_000, 0, { signal: app.signal }).catch((cause) => {
      throw new Error("cannot connect", { cause });
    }),
  );
  wait(60_000, 0, { signal: app.signal }).catch(app.wait((error) => app.error(error)));
  await app.stop();
  await sleep();
  expect(app.errors).toEqual([]);
});

test("errors keeps the first and the latest, 1,000 in all", async () => {
  const { app } = heardApp();
  await app.reached("running");
  for (let index = 0; index < 1500; index++) app.error(index);
  expect([app.errors.length, app.errors[0], app.errors[1], app.errors.at(-1)]).toEqual([
    1000, 0, 501, 1499,
  ]);
});

test("fail is permanent, and hooks and plugins for the start no longer run in it", async () => {
  const { app } = heardApp();
  await app.error(E).reached("fail");
  const ran = [];
  app.use(() => ran.push("plugin"), { name: "a", start: () => ran.push("named") });
  for (const state of ["startup", "ready", "running", "stopped", -1])
    app.onState(state, () => ran.push(state));
  await app.stop();
  expect([app.state, ran]).toEqual(["fail", [-1]]);
});

const cyclic = { list: [] };
cyclic.list.push(cyclic);
const polluting = JSON.parse('{ "ok": 1, "deep": [{ "__proto__": { "polluted": true } }] }');

test.each([
  ["INVALID_PLUGIN", (app) => app.use(() => app.set("ran", true), 42)],
  ["INVALID_PLUGIN", (app) => app.use(undefined)],
  ["INVALID_PLUGIN", (app) => app.use({ start() {} })],
  ["INVALID_PLUGIN", (app) => app.use({ name: "a", needs: "b" })],
  ["INVALID_PLUGIN", (app) => app.use({ name: "a", stop: true })],
  ["INVALID_PLUGIN", (app) => app.use(app)],
  ["INVALID_VALUE", (app) => app.use({ name: "a", timeout: "soon" })],
  ["DUPLICATE_PLUGIN", (app) => app.use({ name: "a" }, { name: "a" })],
  ["INVALID_CALLBACK", (app) => app.ready("soon")],
  ["INVALID_CALLBACK", (app) => app.next()],
  ["INVALID_CALLBACK", (app) => app.wait(1)],
  ["INVALID_CALLBACK", (app) => app.wait("label", {})],
  ["INVALID_CALLBACK", (app) => app.on("state")],
  ["INVALID_CALLBACK", (app) => app.watch("a")],
  ["INVALID_CALLBACK", (app) => app.defer({})],
  ["INVALID_CALLBACK", (app) => app.update(null)],
  ["INVALID_CALLBACK", (app) => app.update(async (draft) => void (draft.b = 1))],
  ["INVALID_CALLBACK", () => Appcore.create()],
  ["INVALID_STATE", (app) => app.onState(5, () => {})],
  ["INVALID_STATE", (app) => app.onState("constructor", () => {})],
  ["INVALID_STATE", (app) => app.reached(null)],
  ["INVALID_VALUE", (app) => app.set([1])],
  ["INVALID_VALUE", (app) => app.set("key")],
  ["INVALID_VALUE", (app) => app.reset(new Map())],
  ["INVALID_VALUE", (app) => app.defaults(null)],
  ["INVALID_VALUE", (app) => app.set("lifecycle.startTimeout", -1)],
  ["INVALID_VALUE", () => Appcore("name")],
  ["INVALID_KEY", (app) => app.set("a..b", 1)],
  ["INVALID_KEY", (app) => app.get('a."b')],
  ["INVALID_KEY", (app) => app.get({})],
  ["INVALID_KEY", (app) => app.set("list.4000000000", 1)],
  ["UNSAFE_KEY", (app) => app.set("__proto__.polluted", true)],
  ["UNSAFE_KEY", (app) => app.defaults(["a", "__proto__"], {})],
  ["UNSAFE_KEY", (app) => app.set(polluting)],
  ["UNSAFE_KEY", (app) => app.update((draft) => void (draft.b = polluting))],
  ["UNSAFE_KEY", (app) => app.update((draft) => void (draft["__proto__"] = { polluted: true }))],
  ["CYCLIC_DATA", (app) => app.set("b", cyclic)],
  ["CYCLIC_DATA", (app) => app.update((draft) => void (draft.b = cyclic))],
  ["CYCLIC_DATA", (app) => app.update((draft) => void (draft.self = draft))],
  ["TOO_DEEP", (app) => app.set(nested(101))],
  ["TOO_DEEP", (app) => app.set("a.b", nested(99))],
  ["TOO_DEEP", (app) => app.set(Array(101).fill("a").join("."), 1)],
  ["TOO_DEEP", (app) => app.update((draft) => void (draft.b = nested(100_000)))],
])("bad input gets APPCORE_%s and changes nothing: %s", async (code, call) => {
  const app = Appcore({ list: [1] });
  const before = app.options;
  const error = thrownBy(() => call(app));
  expect(error).toBeInstanceOf(AppcoreError);
  expect(error.code).toBe(`APPCORE_${code}`);
  expect(app.options).toBe(before);
  expect({}.polluted).toBeUndefined();
  await app.reached("running");
});

test("an invalid state says so, and 100 levels are allowed", () => {
  expect(() => Appcore().onState("soon", () => {})).toThrow("Invalid state");
  expect(Appcore(nested(100)).get(Array(100).fill("a"))).toBe(1);
});
