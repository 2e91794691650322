import { once } from "node:events";
import util from "node:util";
import { createInspector, createWebSocketInspector } from "@statelyai/inspect";
import Appcore, { defineService, fromApp } from "appcore";
import { inspect } from "appcore/inspect";
import { lifecycleMachine, serviceMachine } from "appcore/machines";
import { expect, onTestFinished, test, vi } from "vitest";
import { createActor, createMachine, waitFor } from "xstate";
import { WebSocketServer } from "xstate4-inspector/server.js";

function record(app) {
  const events = [];
  return { events, remove: inspect(app, (event) => events.push(event)) };
}

const ofType = (events, name) => events.filter(({ type }) => type === `@xstate.${name}`);
const snapshots = (events) => ofType(events, "snapshot").map(({ snapshot }) => snapshot);
const sent = (events) => ofType(events, "event").map(({ event }) => event);
const states = (events) => [...new Set(snapshots(events).map(({ value }) => value))];

test("the registration comes first, and then each event with its snapshot", async () => {
  const app = Appcore();
  const { events } = record(app);
  expect(events[0]).toMatchObject({ type: "@xstate.actor", actorRef: { sessionId: app.id } });

  const release = app.wait("db");
  expect(events.slice(-2)).toMatchObject([
    { type: "@xstate.event", rootId: app.id, event: { type: "lock", count: 1, labels: ["db"] } },
    { type: "@xstate.snapshot", snapshot: { status: "active", context: { locks: 1 } } },
  ]);
  await new Promise((resolve) => setTimeout(resolve));
  release();
  await (await app.reached("running")).stop();
  expect(states(events)).toEqual(["startup", "ready", "running", "stopping", "stopped"]);
  expect(sent(events).filter(({ type }) => type === "release")).toHaveLength(1);
});

test("an observer object is called as a method, until it is removed", () => {
  const app = Appcore();
  const observer = {
    count: 0,
    next() {
      this.count++;
    },
  };
  const remove = inspect(app, observer);
  const { count } = observer;
  for (let i = 0; i < 20; i++) app.wait();
  const beforeRemoval = observer.count;
  remove();
  app.set("a", 1);
  expect(beforeRemoval).toBeGreaterThan(count);
  expect(observer.count).toBe(beforeRemoval);
});

test("bad arguments are refused", () => {
  expect(() => inspect({}, () => {})).toThrow("Expected an app");
  for (const observer of [undefined, null, {}]) {
    expect(() => inspect(Appcore(), observer)).toThrow("a function or { next }");
  }
});

test("a late observer gets the history, with the config as it was in each state", async () => {
  const app = await Appcore({ a: { n: 1 } }).reached("running");
  app.set("a.n", 2);
  const { events } = record(app);
  app.unset("a.n");
  expect(snapshots(events).map(({ value, context }) => [value, context.config])).toEqual([
    ["startup", {}],
    ["ready", { a: { n: 1 } }],
    ["running", { a: { n: 1 } }],
    ["running", { a: { n: 2 } }],
    ["running", { a: {} }],
  ]);
});

test("a stuck start says what it waits for", () => {
  const app = Appcore().use({ name: "db", start: (own) => void own.wait("connection") });
  expect(record(app).events.at(-1)).toMatchObject({
    event: { type: "appcore.attached", waiting: [{ label: "connection", plugin: "db" }] },
    snapshot: { value: "startup", context: { locks: 1 } },
  });
});

test("a history with a hole says so, and ends in the present", async () => {
  const app = await Appcore().reached("running");
  for (let n = 1; n <= 1500; n++) app.set("a.n", n);
  const { events } = record(app);
  expect(sent(events)).toContainEqual({ type: "appcore.gap", dropped: expect.any(Number) });
  expect(snapshots(events)).toHaveLength(4);
  expect(events.at(-1).snapshot.context.config).toEqual({ a: { n: 1500 } });
});

test("1,000 plugins cost few events, and none of them copies 10,000 keys", async () => {
  const app = Appcore(Object.fromEntries(Array.from({ length: 10_000 }, (_, n) => [`k${n}`, n])));
  const { events } = record(app);
  const { config } = events.at(-1).snapshot.context;
  for (let n = 0; n < 1000; n++) app.use(async () => {});
  await app.reached("running");

  const locks = sent(events).filter(({ type }) => type === "lock");
  expect(locks.reduce((sum, { count }) => sum + count, 0)).toBe(1000);
  expect(events.length).toBeLessThan(100);
  expect(record(app).events.length).toBeLessThan(100);
  expect(events.at(-1).snapshot.context.locks).toBe(0);
  expect(events.at(-1).snapshot.context.config).toBe(config);
});

test("no secret can be reached from any event, early or late", async () => {
  const app = Appcore({ secretKeys: ["pin"], pin: "s3cret-1", url: "pg://me:s3cret-2@db/x" });
  const early = record(app).events;
  app.on("error", () => {});
  app.actor.send({ type: "config.set", key: "db.password", value: "s3cret-3" });
  app.update((draft) => void (draft.users = [{ api_key: "s3cret-4" }]));
  app.wait("signing in with s3cret-1")();
  app.error(new Error("bad s3cret-3", { cause: { toJSON: () => "s3cret-4", big: 1n } }));
  await app.reached("fail");

  for (const events of [early, record(app).events]) {
    const all = [events, events[0].actorRef.getSnapshot()];
    const shown = JSON.stringify(all) + util.inspect(all, { depth: null, showHidden: true });
    expect(shown).toContain("bad ********");
    expect(shown).not.toContain("s3cret");
    expect(sent(events)).toContainEqual({
      type: "config.set",
      changes: [{ key: "db", value: { password: "********" } }],
    });
  }
});

test("a key that becomes secret is hidden from then on", () => {
  const app = Appcore({ pin: "s3cret" });
  const { events } = record(app);
  app.set("secretKeys", ["pin"]);
  expect(events.at(-1).snapshot.context.config.pin).toBe("********");
});

test("an observer can change neither the app nor another observer's view", () => {
  const app = Appcore({ list: [1], map: new Map([["a", 1]]) });
  const { actorRef, snapshot } = record(app).events.at(-1);
  snapshot.context.config.list.push(2);
  snapshot.context.config.map.a = 2;
  delete actorRef.logic.config.states;
  actorRef.send({ type: "stop" });

  expect([app.state, app.get("list"), app.get("map").get("a")]).toEqual(["startup", [1], 1]);
  expect(lifecycleMachine.config.states).toHaveProperty("running");
  expect(record(app).events.at(-1).snapshot.context.config.list).toEqual([1]);
});

test("an observer that throws gets every event, one masked warning and no say", async () => {
  const warning = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warning.mockRestore());
  const app = Appcore();
  const events = [];
  inspect(app, (event) => {
    events.push(event);
    if (app.get("token")) throw new Error(`saw ${app.get("token")}`);
  });
  await app.set("token", "s3cret").reached("running");
  expect(states(events)).toEqual(["startup", "ready", "running"]);
  expect(app.errors).toEqual([]);
  expect(warning.mock.calls).toEqual([[expect.stringContaining("saw ********")]]);
  expect(() => app.error(new Error("unheard"))).toThrow("unheard");
});

test("Stately's inspector gets a definition that XState can build, and each sub-app", async () => {
  const [app, child] = [Appcore(), Appcore()];
  const events = [];
  inspect(app, createInspector({ send: (event) => events.push(event) }).inspect);
  app.use(child);
  await expect.poll(() => states(events)).toContain("running");

  expect(ofType(events, "actor")).toMatchObject([
    { name: "appcore", sessionId: app.id, parentId: undefined },
    { sessionId: child.id, parentId: app.id, rootId: app.id },
  ]);
  const { states: nodes } = createMachine(JSON.parse(events[0].definition));
  expect(Object.keys(nodes).sort()).toEqual(Object.keys(lifecycleMachine.states).sort());
  expect(
    nodes.startup.always.slice(0, 2).map(({ guard, target }) => [guard, target[0].key]),
  ).toEqual([
    ["unlockedAndClean", "ready"],
    ["unlockedWithErrors", "fail"],
  ]);
});

test("Stately's WebSocket inspector carries a large failed start to a server", async () => {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  const events = [];
  server.on("connection", (socket) =>
    socket.on("message", (data) => events.push(JSON.parse(data))),
  );
  await once(server, "listening");
  const app = Appcore({ token: "s3cret" });
  for (let n = 0; n < 500; n++) app.use(async () => {});
  await app
    .on("error", () => {})
    .error(new Error("bad s3cret"))
    .reached("fail");

  const inspector = createWebSocketInspector({ url: `ws://127.0.0.1:${server.address().port}` });
  onTestFinished(() => {
    inspector.stop();
    server.close();
  });
  inspect(app, inspector.inspect);
  await expect.poll(() => states(events)).toContainEqual({ fail: "rolledBack" });
  expect(events[0].type).toBe("@xstate.actor");
  expect(JSON.stringify(events)).not.toContain("s3cret");
});

test("@statelyai/inspect shows each service as a child actor, with its chart and masked errors", async () => {
  let attempts = 0;
  const db = defineService({
    name: "db",
    retry: { attempts: 2, delay: 0 },
    start() {
      if (++attempts === 1) throw new Error("wrong password s3cret-1");
    },
  });
  const app = Appcore({ db: { password: "s3cret-1" } }).use(db);
  const events = [];
  inspect(app, createInspector({ send: (event) => events.push(event) }).inspect);
  await (await app.reached("running")).stop();

  // The inspector passes events on when it is idle.
  await expect
    .poll(() => snapshots(events).filter(({ value }) => value === "stopped"))
    .toHaveLength(2);
  const actor = ofType(events, "actor").find(({ name }) => name === "db");
  expect(actor.parentId).toBe(app.id);
  expect(JSON.parse(actor.definition)).toEqual(JSON.parse(JSON.stringify(serviceMachine.config)));
  const own = events.filter(({ sessionId }) => sessionId === actor.sessionId);
  expect(states(own)).toEqual(["waiting", "starting", "retrying", "up", "stopping", "stopped"]);
  expect(sent(own).find(({ type }) => type === "attempt.failed").error.message).toBe(
    "wrong password ********",
  );
  expect(JSON.stringify(events)).not.toContain("s3cret");
});

test.each(["before", "after"])(
  "a spawned actor is shown under its service, attached %s",
  async (when) => {
    const machine = createMachine({
      id: "socket",
      context: { note: "private-context" },
      initial: "closed",
      states: { closed: { on: { open: "open" } }, open: {} },
    });
    const feed = defineService({ name: "feed", start: ({ spawn }) => spawn(machine) });
    const app = Appcore().use(feed);
    const events = [];
    const attach = () =>
      inspect(app, createInspector({ send: (event) => events.push(event) }).inspect);
    if (when === "before") attach();
    await app.reached("running");
    feed.get(app).send({ type: "open", note: "private-field" });
    if (when === "after") attach();
    await feed.restart(app);

    const named = (wanted) => ofType(events, "actor").filter(({ name }) => name === wanted);
    await expect.poll(() => named("socket")).toHaveLength(2);
    const [{ sessionId, parentId, definition }] = named("socket");
    expect(parentId).toBe(named("feed")[0].sessionId);
    expect(Object.keys(createMachine(JSON.parse(definition)).states)).toEqual(["closed", "open"]);
    const own = events.filter((event) => event.sessionId === sessionId);
    expect([states(own), snapshots(own).at(-1).status]).toEqual([["closed", "open"], "stopped"]);
    expect(sent(events)).toContainEqual(
      expect.objectContaining({ type: "appcore.restart", roots: ["feed"] }),
    );
    expect(JSON.stringify(events)).not.toContain("private");
    await app.stop();
  },
);

test("under fromApp, the actors of a sub-app end when its parent forgets it", async () => {
  const tenant = Appcore().use(defineService({ name: "db", start() {} }));
  const actors = [];
  const actor = createActor(
    fromApp(() => Appcore().use(tenant)),
    { inspect: ({ type, actorRef }) => type === "@xstate.actor" && actors.push(actorRef) },
  ).start();
  onTestFinished(() => actor.stop());
  await waitFor(actor, (snapshot) => snapshot.matches("running"));
  await tenant.stop();
  const statuses = () => actors.map((ref) => ref.getSnapshot().status);
  await expect
    .poll(statuses, { timeout: 3000 })
    .toEqual(["active", "active", "stopped", "stopped"]);
});
