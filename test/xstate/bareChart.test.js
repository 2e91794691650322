import { Appcore } from "appcore";
import { lifecycleMachine } from "appcore/machines";
import { describe, expect, test } from "vitest";
import { transition } from "xstate";
import { getShortestPaths } from "xstate/graph";
import { heardApp, sleep } from "../support/apps.js";
import { COPIES } from "./copies.js";

describe.each(COPIES)("the bare chart, with %s", (_, { createActor, SimulatedClock }) => {
  function start(options) {
    const clock = new SimulatedClock();
    const actor = createActor(lifecycleMachine, { clock, ...options }).start();
    const valueAfter = (ms) => (clock.increment(ms), actor.getSnapshot().value);
    return { actor, valueAfter };
  }
  const startWith = (lifecycle) => start({ input: { config: { lifecycle } } });
  const restore = ({ actor }) =>
    start({ snapshot: JSON.parse(JSON.stringify(actor.getPersistedSnapshot())) });

  test("its deadline passes on the actor's clock alone", async () => {
    const { actor, valueAfter } = start();
    actor.send({ type: "lock" });
    await sleep(20);
    actor.send({ type: "config.set", key: "lifecycle.startTimeout", value: 150 });
    expect([valueAfter(149), valueAfter(1)]).toEqual(["startup", { fail: "rollingBack" }]);
  });

  test.each([0, 1])("restored after %i ms, it goes on when its locks are released", (ms) => {
    const first = start();
    first.actor.send({ type: "lock", count: 2 });
    if (ms) first.valueAfter(ms);
    const { actor, valueAfter } = restore(first);
    actor.send({ type: "release" });
    expect(valueAfter(1000)).toBe("startup");
    actor.send({ type: "release" });
    expect(valueAfter(0)).toBe("running");
  });

  test("the snapshot of a new app goes on when its lock is released", async () => {
    const app = Appcore();
    app.wait();
    const { actor, valueAfter } = restore(app);
    await app.stop();
    expect(valueAfter(0)).toBe("startup");
    actor.send({ type: "release" });
    expect(valueAfter(0)).toBe("ready");
  });

  test("restored with no lock, and then restored again, it goes on by itself", () => {
    expect(restore(restore(start())).valueAfter(0)).toBe("ready");
  });

  test("a restored start keeps its deadline", () => {
    const first = startWith({ startTimeout: 150 });
    first.actor.send({ type: "lock" });
    const { valueAfter } = restore(first);
    expect([valueAfter(149), valueAfter(1)]).toEqual(["startup", { fail: "rollingBack" }]);
  });

  test("a restored drain comes to its end", () => {
    const first = startWith({ drainDelay: 50 });
    first.valueAfter(0);
    first.valueAfter(0);
    first.actor.send({ type: "drain" });
    const { valueAfter } = restore(first);
    expect([valueAfter(49), valueAfter(1)]).toEqual(["draining", "stopping"]);
  });
});

test("xstate/graph reaches every state with no serializeState", () => {
  const stopWhen = ({ context }) => context.locks > 1 || context.errors.length > 1;
  const reached = getShortestPaths(lifecycleMachine, { stopWhen }).map(({ state }) => state.value);
  expect(new Set(reached.map((value) => value.fail ?? value))).toEqual(
    new Set([
      "startup",
      "ready",
      "running",
      "draining",
      "stopping",
      "stopped",
      "rollingBack",
      "rolledBack",
    ]),
  );
});

test.each(["deadline", "begin", "settle", "resume"])(
  "%s is not obeyed from outside",
  async (type) => {
    const app = Appcore();
    const changes = () => {
      const before = app.actor.getSnapshot();
      app.actor.send({ type });
      return app.actor.getSnapshot() !== before;
    };
    const changed = [changes()];
    app.ready(() => void changed.push(changes()));
    await app.reached("running");
    expect([...changed, changes()]).toEqual([false, false, false]);
  },
);

test.each([
  ["lifecycleMachine", () => lifecycleMachine],
  ["the app's own logic", (app) => app.actor.logic],
])("a write that is tried with %s on an app's snapshot leaves the app alone", (_, logicOf) => {
  const app = Appcore({ a: 1 });
  const write = { type: "config.set", key: "a", value: 2 };
  const [next] = transition(logicOf(app), app.actor.getSnapshot(), write);
  expect([next.context.config, app.options]).toEqual([{ a: 2 }, { a: 1 }]);
});

test("an error event from outside is recorded, whatever other fields it has", () => {
  const { app, heard } = heardApp();
  app.actor.send({ type: "error", error: "refused", options: null });
  expect(heard).toEqual(["refused"]);
});

test("every state has a description", () => {
  const nodes = [lifecycleMachine.root];
  for (const node of nodes) nodes.push(...Object.values(node.states));
  expect(nodes.filter((node) => !node.description).map((node) => node.id)).toEqual([]);
});
