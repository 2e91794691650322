import { Appcore, defineService } from "appcore";
import { observe } from "appcore/inspect";
import { expect, test, vi } from "vitest";
import { heardApp, sleep } from "../support/apps.js";

function record(app) {
  const events = [];
  return { events, remove: observe(app, (event) => events.push(event)) };
}

const ofType = (events, type) => events.filter((event) => event.type === type);

test("an observer of a stuck start gets the chart, the history and the present, then live events", async () => {
  let release;
  const app = Appcore({ a: 1 }).use({
    name: "db",
    start: (app) => void (release = app.wait("connect")),
  });
  await sleep();
  const { events, remove } = record(app);
  expect(events.map(({ type }) => type)).toEqual(["app", "config", "plugin", "lock", "snapshot"]);
  expect(events[0].chart.transitions).toContainEqual({
    from: "startup",
    to: "ready",
    event: "",
    guard: "unlockedAndClean",
    actions: [],
  });
  expect(events.at(-1)).toMatchObject({
    state: "startup",
    config: { a: 1 },
    waiting: [{ label: "connect", plugin: "db" }],
  });

  release();
  remove();
  await app.reached("running");
  expect(events.slice(5)).toMatchObject([
    { type: "release" },
    { phase: "started" },
    { from: "startup", to: "ready" },
  ]);
});

test("history keeps the start and the latest 1,000 events, and says how the config stood between", async () => {
  const app = await Appcore({ first: true }).reached("running");
  for (let n = 1; n <= 5000; n++) app.set(["counts", n % 2], n);
  const { events } = record(app);
  expect(ofType(events, "transition").map(({ to }) => to)).toEqual(["ready", "running"]);
  expect(ofType(events, "config")).toHaveLength(1001);
  expect(ofType(events, "gap")).toMatchObject([
    { dropped: 4000, config: { first: true, counts: { 0: 4000, 1: 3999 } } },
  ]);
});

test("a start that never ends is bounded too", () => {
  const app = Appcore();
  for (let n = 0; n < 5000; n++) app.set("n", n);
  expect(ofType(record(app).events, "config")).toHaveLength(2000);
});

test("every event survives JSON, whatever the config holds and whatever is thrown", () => {
  class Loop {
    self = this;
    constructor() {
      Object.defineProperty(this, "trap", { enumerable: true, get: () => expect.unreachable() });
    }
  }
  const { proxy, revoke } = Proxy.revocable({}, {});
  const { app } = heardApp({
    big: 2n ** 64n,
    day: new Date(0),
    loop: new Loop(),
    odd: [NaN, Symbol("s"), undefined],
  });
  const { events } = record(app);
  app.error("first");
  for (const error of [
    undefined,
    null,
    1n,
    new Loop(),
    new AggregateError([new TypeError("inner")], "outer"),
    { proxy },
  ]) {
    if (error?.proxy) revoke();
    app.error(error);
  }
  expect(JSON.parse(JSON.stringify(events))).toStrictEqual(events);
  expect(ofType(events, "snapshot")[0].config).toEqual({
    big: "18446744073709551616",
    day: "1970-01-01T00:00:00.000Z",
    loop: { self: "[Circular]" },
    odd: ["NaN", "Symbol(s)", null],
  });
  expect(ofType(events, "error").map(({ error }) => error)).toMatchObject([
    "first",
    "undefined",
    null,
    "1",
    { self: "[Circular]" },
    { message: "outer", errors: [{ name: "TypeError", stack: expect.stringContaining("inner") }] },
    { proxy: "[Unreadable]" },
  ]);
});

test("an observer that throws or rejects changes nothing, and is warned of once", async () => {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  const app = Appcore();
  observe(app, () => JSON.parse("{"));
  observe(app, () => Promise.reject(new Error("no")));
  await app.set("a", 1).reached("running");
  expect([app.errors, warn.mock.calls.length]).toEqual([[], 2]);
  warn.mockRestore();
});

test("sub-apps are followed, and hide their parent's secrets", () => {
  const early = heardApp().app;
  const parent = Appcore({ password: "sesame" }).use(early);
  const { events } = record(parent);
  const late = heardApp().app.error("sesame");
  early.use(late);
  expect(ofType(events, "app").map(({ app, parent }) => [app, parent])).toEqual([
    [parent.id, undefined],
    [early.id, parent.id],
    [late.id, early.id],
  ]);
  expect(ofType(events, "error")).toMatchObject([{ app: late.id, error: "********" }]);
});

test("a key that becomes secret is sent again, masked", () => {
  const app = Appcore({ pin: "1234" });
  const { events } = record(app);
  app.set("secretKeys", ["pin"]);
  expect(events.at(-1).changes).toContainEqual({
    path: ["pin"],
    before: "********",
    after: "********",
  });
});

test("all that is said of a service is masked, and survives JSON", async () => {
  const failure = () => new Error("bad s3same");
  const checks = { "ping s3same": () => Promise.reject(failure()) };
  const db = defineService({
    name: "db-s3same",
    retry: { attempts: Infinity, delay: 1 },
    start: vi
      .fn(({ check }) => check(checks["ping s3same"], { every: 1 }))
      .mockRejectedValueOnce(failure()),
  });
  const web = defineService({ name: "web", needs: { db }, start() {} });
  const app = Appcore({ "db-s3same": { password: "s3same", size: 1n } });
  const early = record(app).events;
  app.use(web);
  await expect.poll(() => early.map(({ cause }) => cause)).toContain("check.failed");
  const late = record(app).events;
  await app.stop();

  expect(ofType(late, "snapshot")[0].services).toContainEqual(
    expect.objectContaining({
      name: "db-********",
      config: { password: "********", size: "1" },
      checks: [expect.objectContaining({ name: "ping ********", result: "failed" })],
    }),
  );
  for (const events of [early, late]) {
    expect(JSON.parse(JSON.stringify(events))).toStrictEqual(events);
    // The config's own keys are shown as they are.
    const others = events.filter(({ type }) => type !== "config" && type !== "snapshot");
    expect(JSON.stringify(others)).not.toContain("s3same");
    expect(ofType(events, "serviceChart")).toHaveLength(1);
  }
});

test("each observer is sent a key that becomes secret", () => {
  const app = Appcore({ pin: "1234" });
  const observers = [record(app), record(app)];
  app.set("secret_keys", ["pin"]);
  for (const { events } of observers) {
    expect(events.at(-1).changes.map(({ path }) => path)).toEqual([["secret_keys"], ["pin"]]);
  }
});

test("no sub-app is missed when an earlier observer mounts another in the same moment", () => {
  const [app, first, second] = [Appcore(), Appcore(), Appcore()];
  observe(app, ({ child }) => child === first.id && app.use(second));
  const { events } = record(app);
  app.use(first);
  expect(new Set(ofType(events, "app").map((event) => event.app))).toEqual(
    new Set([app.id, first.id, second.id]),
  );
});

test("an observer that another removes during an unmount leaves no subscription behind", async () => {
  const child = Appcore();
  const app = await Appcore().use(child).reached("running");
  const unmounted = new Promise((resolve) => {
    observe(app, ({ type }) => type === "unmount" && resolve(later.remove()));
  });
  const events = [];
  const later = { remove: observe(app, (event) => events.push(event)) };
  await child.stop();
  await unmounted;
  events.length = 0;
  child.set("a", 1);
  expect(events).toEqual([]);
});
