import { lifecycleMachine } from "appcore/machines";
import { expect, test } from "vitest";
import { createActor, createMachine, sendTo, waitFor } from "xstate";
import { getAdjacencyMap, getShortestPaths } from "xstate/graph";
import { sleep } from "../support/apps.js";

const start = (input) => createActor(lifecycleMachine, { input }).start();

test("alone, it advances by itself and keeps its config writable", async () => {
  const config = { db: { port: 1 } };
  const actor = start({ config });
  await waitFor(actor, (snapshot) => snapshot.matches("running"));
  actor.send({ type: "config.set", key: "db.host", value: "a" });
  actor.send({ type: "config.defaults", value: { db: { port: 2 }, old: 1 } });
  actor.send({ type: "config.reset", key: "log", value: { level: 1 } });
  actor.send({ type: "config.unset", key: "old" });
  actor.send({ type: "config.update", recipe: (draft) => void draft.log.level++ });
  expect(actor.getSnapshot().context.config).toEqual({
    db: { port: 1, host: "a" },
    log: { level: 2 },
  });
  expect([config, Object.isFrozen(config)]).toEqual([{ db: { port: 1 } }, false]);
  actor.send({ type: "stop" });
  await waitFor(actor, (snapshot) => snapshot.matches("stopped"));
});

test("it counts locks, emits each error, and fails when the last lock goes", async () => {
  const actor = start();
  const emitted = [];
  actor.on("error", ({ error }) => emitted.push(error));
  actor.send({ type: "lock", count: 3 });
  actor.send({ type: "error", error: "a" });
  actor.send({ type: "release", count: 2 });
  await sleep();
  expect(actor.getSnapshot()).toMatchObject({
    value: "startup",
    context: { locks: 1, errors: ["a"] },
  });
  actor.send({ type: "release", count: 5 });
  expect([actor.getSnapshot().matches("fail"), actor.getSnapshot().context.locks, emitted]).toEqual(
    [true, 0, ["a"]],
  );
});

test("it keeps its own start deadline", async () => {
  const actor = start({ config: { lifecycle: { startTimeout: 10 } } });
  actor.send({ type: "lock" });
  const { context } = await waitFor(actor, (snapshot) => snapshot.matches("fail"));
  expect(context.errors).toMatchObject([{ code: "APPCORE_TIMEOUT" }]);
});

test.each([
  { type: "lock", count: "2" },
  { type: "release", count: NaN },
  { type: "config.set", key: "__proto__", value: {} },
  { type: "config.reset" },
  { type: "config.unset", key: 5 },
  { type: "config.update" },
  { type: "config.update", recipe: () => JSON.parse("{") },
  { type: "config.load", config: 5 },
])("the bad event %j is refused, and changes nothing", (event) => {
  const actor = start();
  const refused = [];
  actor.on("refused", (emitted) => refused.push(emitted.event));
  const { context } = actor.getSnapshot();
  actor.send(event);
  expect(actor.getSnapshot().status).toBe("active");
  expect(actor.getSnapshot().context).toEqual(context);
  expect(refused).toEqual([event]);
});

test("it can be invoked from a user's own chart", async () => {
  const parent = createMachine({
    initial: "booting",
    invoke: {
      id: "life",
      src: lifecycleMachine,
      input: { config: { a: 1 } },
      onSnapshot: { guard: ({ event }) => event.snapshot.matches("running"), target: ".up" },
    },
    states: {
      booting: { entry: sendTo("life", { type: "config.set", key: "b", value: 2 }) },
      up: {},
    },
  });
  const { children } = await waitFor(createActor(parent).start(), (snapshot) =>
    snapshot.matches("up"),
  );
  expect(children.life.getSnapshot().context.config).toEqual({ a: 1, b: 2 });
});

test("every action that the chart names has an implementation", () => {
  const nodes = [lifecycleMachine.root];
  for (const node of nodes) nodes.push(...Object.values(node.states));
  const named = nodes.flatMap(({ entry, always = [], transitions }) => [
    ...entry,
    ...[always, ...transitions.values()].flat().flatMap(({ actions }) => actions),
  ]);
  expect(new Set(named.filter((action) => typeof action === "string"))).toEqual(
    new Set(Object.keys(lifecycleMachine.implementations.actions)),
  );
});

test("paths generated from the chart take every transition, and none breaks a rule", () => {
  const nodes = [lifecycleMachine.root];
  for (const node of nodes) nodes.push(...Object.values(node.states));
  const untaken = new Set(
    nodes.flatMap((node) => [node.always ?? [], ...node.transitions.values()].flat()),
  );
  const types = new Set([...untaken].map(({ eventType }) => eventType).filter(Boolean));
  const payload = { key: "a", value: 1, error: "e", recipe: () => {}, config: Object.freeze({}) };
  const options = {
    events: [
      ...[...types].map((type) => ({ type, ...payload, [Symbol.for("appcore.internal")]: true })),
      { type: "lock", count: "bad" },
      { type: "config.set", key: "lifecycle.startTimeout", value: 1000 },
      { type: "config.unset", key: "lifecycle" },
    ],
    serializeEvent: ({ type, key, count }) => [type, key, count].join(),
    serializeState: ({ value, context }) =>
      JSON.stringify([
        value,
        Math.min(context.locks, 2),
        context.errors.length > 0,
        context.settled,
        context.timeout,
      ]),
  };
  const adjacency = getAdjacencyMap(lifecycleMachine, options);
  // Timers and promises are left out, since the paths send their events themselves.
  const still = lifecycleMachine.provide({ actions: { settleAfterCurrentCode() {} } });
  const clock = { setTimeout() {}, clearTimeout() {} };

  for (const { state, steps } of getShortestPaths(lifecycleMachine, options)) {
    for (const last of Object.values(adjacency[options.serializeState(state)].transitions)) {
      const taken = [];
      const inspect = (event) => event.type === "@xstate.microstep" && taken.push(event);
      const actor = createActor(still, { clock, inspect }).start();
      for (const { event } of [...steps.slice(1), last]) {
        if (!event.type.startsWith("xstate.error") || actor.getSnapshot().can(event))
          actor.send(event);
      }
      const entries = taken.filter((step) =>
        step._transitions.some(
          ({ eventType, target }) =>
            eventType !== "resume" && /ready|running/.test(target?.[0].key),
        ),
      );
      expect(
        entries.filter(({ snapshot: { context } }) => context.locks || context.errors.length),
      ).toEqual([]);
      expect(actor.getSnapshot().status).toBe("active");
      for (const transition of taken.flatMap((step) => step._transitions)) {
        const same = (other) =>
          JSON.stringify([other, other.eventType]) ===
          JSON.stringify([transition, transition.eventType]);
        for (const other of untaken) if (same(other)) untaken.delete(other);
      }
    }
  }
  expect([...untaken].map(({ source, eventType }) => `${source.id} on ${eventType}`)).toEqual([]);
});
