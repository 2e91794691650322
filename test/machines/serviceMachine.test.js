import { serviceMachine } from "appcore/machines";
import { expect, test } from "vitest";
import { createActor } from "xstate";
import { getShortestPaths } from "xstate/graph";

const nodes = Object.values(serviceMachine.states);
const transitions = nodes.flatMap((node) => [...node.transitions.values()].flat());
const events = [...new Set(transitions.map(({ eventType }) => eventType))].map((type) => ({
  type,
  error: "e",
}));
const input = { attempts: 2 };

test("paths generated from the chart take every transition, and none breaks a rule", () => {
  const untaken = new Set(transitions);
  const reached = new Set();
  for (const { steps } of getShortestPaths(serviceMachine, { events, input })) {
    for (const last of events) {
      const actor = createActor(serviceMachine, { input }).start();
      for (const { event } of steps.slice(1)) actor.send(event);
      const before = actor.getSnapshot();
      actor.send(last);
      const { value, context } = actor.getSnapshot();
      reached.add(value);
      if (before.can(last)) {
        const candidates = serviceMachine.states[before.value].transitions.get(last.type);
        untaken.delete(
          candidates.find(({ target }) => (target?.[0].key ?? before.value) === value),
        );
      }

      expect(context.attempt).toBeLessThanOrEqual(2);
      const mayHaveValue = ["up", "unhealthy", "stopping", "failed"].includes(value);
      const mustHaveValue = ["up", "unhealthy"].includes(value);
      expect([mayHaveValue, mustHaveValue]).toContain(context.hasValue);
    }
  }
  expect([...untaken].map(({ source, eventType }) => `${source.key} on ${eventType}`)).toEqual([]);
  expect(reached).toEqual(
    new Set(
      "waiting starting retrying up unhealthy stopping stopped failed skipped off".split(" "),
    ),
  );
});
