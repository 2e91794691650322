import util from "node:util";
import { createInspector } from "@statelyai/inspect";
import { Appcore, defineService, fromApp } from "appcore";
import { inspect, observe } from "appcore/inspect";
import { describe, expect, test, vi } from "vitest";
import { sleep } from "../support/apps.js";
import { startScript } from "../support/processes.js";
import { COPIES } from "./copies.js";

const ofType = (events, name) => events.filter(({ type }) => type === `@xstate.${name}`);

describe.each(COPIES)("the app as an actor, with %s", (_, xstate) => {
  const { assign, createActor, createMachine, initialTransition, toPromise, transition, waitFor } =
    xstate;
  const running = (actor) => waitFor(actor, (snapshot) => snapshot.matches("running"));

  test("its snapshot has the chart's value, matches and tags", async () => {
    const actor = createActor(fromApp(() => Appcore({ lifecycle: { drainDelay: "1h" } }))).start();
    const values = new Set([actor.getSnapshot().value]);
    actor.subscribe(({ value }) => values.add(value));
    expect((await running(actor)).hasTag("finished")).toBe(false);
    actor.send({ type: "drain" });
    expect(actor.getSnapshot().matches("draining")).toBe(true);
    actor.send({ type: "stop" });
    await toPromise(actor);
    expect([...values]).toEqual(["startup", "ready", "running", "draining", "stopping", "stopped"]);
    expect(actor.getSnapshot().hasTag("finished")).toBe(true);
  });

  test("a failed start matches fail and its inner states", async () => {
    const actor = createActor(fromApp(() => Appcore())).start();
    actor.send({ type: "error", error: new Error("refused") });
    await expect(toPromise(actor)).rejects.toThrow("refused");
    const snapshot = actor.getSnapshot();
    const states = ["fail", "fail.rolledBack", { fail: "rolledBack" }, "running"];
    expect(states.map((state) => snapshot.matches(state))).toEqual([true, true, true, false]);
  });

  test("events wait for the app in order, and later ones show in the next snapshot", async () => {
    const actor = createActor(fromApp(() => sleep(5).then(() => Appcore({ n: 1 })))).start();
    actor.send({ type: "lock" });
    actor.send({ type: "config.set", key: "n", value: 2 });
    actor.send({ type: "config.update", recipe: (draft) => void (draft.n *= 10) });
    const { context } = await waitFor(actor, (snapshot) => snapshot.context.config.n === 20);
    await sleep(5);
    expect(actor.getSnapshot().value).toBe("startup");
    actor.send({ type: "release" });
    await running(actor);

    actor.send({ type: "config.set", key: "theme", value: "dark" });
    expect(actor.getSnapshot().context.config).toEqual({ n: 20, theme: "dark" });
    context.app.set("theme", "light");
    await waitFor(actor, (snapshot) => snapshot.context.config.theme === "light");
    actor.stop();
  });

  test.each(["nonsense", "deadline", "config.load", "toString"])("%s is ignored", async (type) => {
    const warn = vi.spyOn(process, "emitWarning");
    const actor = createActor(fromApp(() => Appcore({ n: 1 }))).start();
    actor.send({ type, config: {} });
    const before = await running(actor);
    actor.send({ type, config: {} });
    await sleep();
    expect(actor.getSnapshot()).toBe(before);
    expect([before.context.config, warn.mock.calls]).toEqual([{ n: 1 }, []]);
    warn.mockRestore();
    actor.stop();
  });

  test("XState's pure functions make no app", async () => {
    const create = vi.fn();
    const logic = fromApp(create);
    const [first] = initialTransition(logic, {});
    expect(transition(logic, first, { type: "stop" })[0].status).toBe("active");
    const [stopped] = transition(logic, first, { type: "xstate.stop" });
    await sleep();
    expect([stopped.status, stopped.matches("startup"), create.mock.calls]).toEqual([
      "stopped",
      true,
      [],
    ]);
  });

  test("the parent's inspector gets the chart, services and spawned actors, masked", async () => {
    const socket = createMachine({ id: "socket", initial: "open", states: { open: {} } });
    const feed = defineService({ name: "feed", start: ({ spawn }) => spawn(socket) });
    const mail = defineService({
      name: "mail",
      optional: true,
      retry: { attempts: 1 },
      start: ({ app }) => new URL(`smtp://me:${app.get("pin")}@[bad`),
    });
    const config = { pin: "s3cret-1", secretKeys: ["pin"], db: { password: "s3cret-2" } };
    const src = fromApp(() => Appcore(config).use(feed, mail));
    const onSnapshot = { actions: assign({ seen: ({ event }) => event.snapshot.context }) };
    const events = [];
    const inspector = createInspector({
      send: (event) => events.push(JSON.parse(JSON.stringify(event))),
    });
    const machine = createMachine({ id: "site", invoke: { id: "session", src, onSnapshot } });
    const parent = createActor(machine, { inspect: inspector.inspect }).start();
    const { session } = parent.getSnapshot().children;
    const snapshot = await waitFor(
      session,
      ({ context }) => context.health?.services.mail.state === "failed",
    );
    await running(session);
    parent.stop();

    const actorNamed = (name) => ofType(events, "actor").find((actor) => actor.name === name);
    const shownOf = (name) =>
      ofType(events, "snapshot")
        .filter(({ sessionId }) => sessionId === actorNamed(name)?.sessionId)
        .map((event) => event.snapshot);
    await expect
      .poll(() => shownOf("appcore").at(-1))
      .toMatchObject({
        status: "stopped",
        value: "stopped",
        context: { config: { pin: "********" } },
      });
    const parentOf = (name) =>
      ofType(events, "actor").find(({ sessionId }) => sessionId === actorNamed(name).parentId).name;
    expect(["appcore", "feed", "mail", "socket"].map(parentOf)).toEqual([
      "session",
      "appcore",
      "appcore",
      "feed",
    ]);
    expect(JSON.parse(actorNamed("appcore").definition).states).toHaveProperty("draining");
    expect(shownOf("mail").map(({ value }) => value)).toContain("failed");
    expect(shownOf("socket").at(-1)).toMatchObject({ value: "open", status: "stopped" });
    expect(
      JSON.stringify([events, snapshot]) + util.inspect(snapshot, { depth: null }),
    ).not.toContain("s3cret");
    expect(JSON.parse(JSON.stringify(snapshot)).context.config.db).toEqual({
      password: "********",
    });
  });

  test("a failed start shows no secret in the inspector, the snapshot or what is persisted", async () => {
    const start = (app) => new URL(`pg://me:${app.get("password")}@[bad`);
    const src = fromApp(() => Appcore({ password: "s3cret-1" }).use(start));
    const events = [];
    const inspector = createInspector({ send: (event) => events.push(JSON.stringify(event)) });
    const machine = createMachine({
      initial: "on",
      states: { on: { invoke: { id: "session", src, onError: "off" } }, off: {} },
    });
    const parent = createActor(machine, { inspect: inspector.inspect }).start();
    const { session } = parent.getSnapshot().children;
    await expect.poll(() => events.join()).toContain('"value":"off"');
    const all = JSON.stringify([events, session.getSnapshot(), session.getPersistedSnapshot()]);
    expect(all).toContain("Invalid URL");
    expect(all).not.toContain("s3cret");
  });

  test("showContext shows a spawned actor's context and event fields, masked", async () => {
    const machine = createMachine({
      id: "cart",
      context: ({ spawn }) => ({ items: [], child: spawn(createMachine({}), { id: "inner" }) }),
      on: {
        add: { actions: assign(({ event }) => ({ items: [event.item], token: event.token })) },
      },
    });
    const cart = defineService({
      name: "cart",
      start: ({ spawn }) => spawn(machine, { showContext: true }),
    });
    const app = await Appcore().use(cart).reached("running");
    cart.get(app).send({ type: "add", item: "tea", token: "s3cret-1", note: "with s3cret-1" });

    const events = [];
    inspect(app, (event) => events.push(event));
    const shown = ofType(events, "snapshot").find(({ event }) => event.type === "add");
    expect(shown.event).toEqual({
      type: "add",
      item: "tea",
      token: "********",
      note: "with ********",
    });
    expect(shown.snapshot.context).toMatchObject({
      items: ["tea"],
      token: "********",
      child: { id: "inner" },
    });
    observe(app, (event) => events.push(event));
    expect(JSON.stringify(events)).not.toContain("s3cret");
    await app.stop();
  });
});

describe("with an adapter that keeps the last 200 events", () => {
  const appWith = (count) =>
    Appcore().use(
      ...Array.from({ length: count }, (_, n) =>
        defineService({ name: `s${n}`, start: () => sleep() }),
      ),
    );
  function expectEveryActor(events, count) {
    expect(events.length).toBeLessThanOrEqual(200);
    expect([events[0].type, ofType(events, "actor").length]).toEqual(["@xstate.actor", count + 1]);
    const last = new Map(
      ofType(events, "snapshot").map(({ actorRef, snapshot }) => [actorRef, snapshot.value]),
    );
    expect([...last.values()]).toEqual(["running", ...Array(count).fill("up")]);
  }

  test.each([3, 10, 30, 70])("the history of %i services loses no actor", async (count) => {
    const app = await appWith(count).reached("running");
    for (let n = 0; n < 300; n++) app.set("n", n);
    const events = [];
    inspect(app, (event) => events.push(event));
    expectEveryActor(events, count);
  });

  test.each([3, 10, 30, 70])("a quick start of %i services loses no actor", async (count) => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const app = Appcore();
    const events = [];
    inspect(app, (event) => events.push(event));
    for (let n = 0; n < count; n++) app.use(defineService({ name: `s${n}`, async start() {} }));
    await app.reached("running");
    vi.useRealTimers();
    expectEveryActor(events, count);
  });

  test("an inspector that attaches during the start of 70 services loses no actor", async () => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const app = Appcore();
    for (let n = 0; n < 70; n++) app.use(defineService({ name: `s${n}`, async start() {} }));
    const events = [];
    inspect(app, (event) => events.push(event));
    await app.reached("running");
    vi.useRealTimers();
    expectEveryActor(events, 70);
  });

  test.each([3, 7, 8, 9, 10, 20])("a parent's inspector gets all of %i services", async (count) => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const { createActor, createMachine, waitFor } = COPIES[0][1];
    const services = Array.from({ length: count }, (_, n) =>
      defineService({ name: `s${n}`, async start() {} }),
    );
    const src = fromApp(() => Appcore().use(...services));
    const events = [];
    const parent = createActor(createMachine({ invoke: { id: "app", src, onSnapshot: {} } }), {
      // Stately's inspector passes on these three kinds.
      inspect: (event) => /actor|event|snapshot/.test(event.type) && events.push(event),
    }).start();
    await waitFor(parent.getSnapshot().children.app, (snapshot) => snapshot.matches("running"));
    vi.useRealTimers();

    expect(events.length).toBeLessThanOrEqual(200);
    const last = new Map(
      ofType(events, "snapshot").map(({ actorRef, snapshot }) => [actorRef, snapshot.value]),
    );
    expect([...last.values()].filter((value) => value === "up")).toHaveLength(count);
  });

  test("a start that hangs is shown all the same", async () => {
    const app = appWith(30);
    const events = [];
    inspect(app, (event) => events.push(event));
    app.use(defineService({ name: "stuck", start: () => new Promise(() => {}) }));
    const stuck = () =>
      ofType(events, "snapshot").findLast(({ actorRef }) => actorRef.id === "stuck");
    await expect.poll(() => stuck()?.snapshot.value).toBe("starting");
  });
});

test("an optional service restarts when its actor fails, although the program has subscribed", async () => {
  const { exited } = startScript(
    `import { Appcore, defineService } from "appcore";
     import { createMachine } from "xstate";
     const machine = createMachine({ on: { crash: { actions() { throw new Error("lost"); } } } });
     let starts = 0;
     const feed = defineService({
       name: "feed",
       optional: true,
       retry: { delay: 0 },
       start({ app, spawn }) {
         const actor = spawn(machine);
         actor.subscribe(() => {});
         actor.subscribe({ next() {} });
         if (++starts === 1) setTimeout(() => actor.send({ type: "crash" }), 10);
         else setTimeout(() => app.stop().then(() => console.log("starts", starts)), 10);
       },
     });
     const alive = setInterval(() => {}, 1000);
     Appcore().use(feed).defer(() => clearInterval(alive));`,
    { packages: ["xstate"] },
  );
  expect(await exited).toMatchObject({ code: 0, stdout: "starts 2\n" });
});
