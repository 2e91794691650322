import { describe, expect, test } from "vitest";
import { createActor } from "xstate";
import { getSimplePaths } from "xstate/graph";
import { refreshMachine } from "../../machines/refreshMachine.ts";
import { restartMachine } from "../../machines/restartMachine.ts";
import { serviceMachine } from "../../machines/serviceMachine.ts";

/** Walks every path of a chart to its end. Returns the events and the actions of each. */
function walk(machine) {
  const nodes = Object.values(machine.states);
  const work = nodes.flatMap(({ entry }) => entry);
  const untaken = new Set(
    nodes.flatMap(({ key, ownEvents }) => ownEvents.map((on) => `${key} ${on}`)),
  );
  const events = ({ value }) => machine.states[value].ownEvents.map((type) => ({ type }));
  // Two events may lead from one state to the same next one, and each is a path of its own.
  const serializeState = ({ value }, event) => `${value} ${event?.type}`;
  const paths = getSimplePaths(machine, { events, serializeState }).flatMap(({ steps }) => {
    const done = [];
    const actions = Object.fromEntries(work.map((name) => [name, () => done.push(name)]));
    const actor = createActor(machine.provide({ actions })).start();
    const taken = [];
    for (const { event } of steps.slice(1)) {
      untaken.delete(`${actor.getSnapshot().value} ${event.type}`);
      taken.push(event.type);
      actor.send(event);
    }
    return actor.getSnapshot().status === "done" ? { events: taken, actions: done.join(" ") } : [];
  });
  return { paths, untaken: [...untaken] };
}

test.each([refreshMachine, restartMachine, serviceMachine])(
  "each state of $id has a description",
  (machine) => {
    expect(Object.values(machine.states).filter(({ description }) => !description)).toEqual([]);
  },
);

describe("the paths of a refresh", () => {
  const { paths, untaken } = walk(refreshMachine);

  test("take every transition", () => expect(untaken).toEqual([]));

  test.each(paths)(
    "$events leaves one instance of each service, and finishes once",
    ({ events, actions }) => {
      const isUndone = events.some((type) => ["failed", "giveWay", "cancel"].includes(type));
      expect(actions).toMatch(
        isUndone
          ? /^(startIncoming (awaitChecks )?stopIncoming )?finish$/
          : /^startIncoming awaitChecks takeOver stopRetiring finish$/,
      );
    },
  );
});

describe("the paths of a restart", () => {
  const { paths, untaken } = walk(restartMachine);

  test("take every transition", () => expect(untaken).toEqual([]));

  test.each(paths)(
    "$events starts nothing before all have stopped, and finishes once",
    ({ events, actions }) => {
      expect(actions).toMatch(/^(stopAll (startAll )?)?finish$/);
      expect(actions.includes("startAll")).toBe(events[1] === "done");
    },
  );
});
