import { expect, test, vi } from "vitest";
import { createActor, fromCallback } from "xstate";
import { getAdjacencyMap, getShortestPaths } from "xstate/graph";
import { reloadMachine } from "../../machines/reloadMachine.ts";

const nodes = [reloadMachine.root, ...Object.values(reloadMachine.states)];
const typeOf = (state, start) =>
  [...reloadMachine.states[state].transitions.keys()].find((type) => type.startsWith(start));
const DONE = typeOf("loading", "xstate.done");
const FAILED = typeOf("loading", "xstate.error");

const request = (from) => ({ from, onApplied: vi.fn(), onRefused: vi.fn(), onStopped: vi.fn() });
const whoAsks = (requests) =>
  ["program", "services"].filter((who) => requests.some(({ from }) => from === who));
const input = { load() {}, report() {} };

/** The paths send the ends of loads and delays themselves, so neither runs. */
const still = reloadMachine.provide({ actors: { load: fromCallback(() => {}) } });
const clock = { setTimeout() {}, clearTimeout() {} };

const options = {
  input,
  events: [
    { type: "change" },
    { type: "stop" },
    { type: "load", request: request("program") },
    { type: "load", request: request("services") },
    { type: DONE, output: 0 },
    { type: DONE, output: 2000 },
    { type: FAILED, error: "refused" },
    { type: typeOf("settling", "xstate.after") },
    { type: typeOf("midSave", "xstate.after") },
  ],
  serializeEvent: ({ type, output, request }) => [type, output, request?.from].join(),
  serializeState: ({ value, context: { waiting, served, stale } }) =>
    JSON.stringify([value, whoAsks(waiting), whoAsks(served), stale]),
};

/** The shortest way to each state, followed by each event. */
function allPaths() {
  const adjacency = getAdjacencyMap(still, options);
  return getShortestPaths(still, options).flatMap(({ state, steps }) =>
    Object.values(adjacency[options.serializeState(state)].transitions).map((last) =>
      [...steps.slice(1), last].map(({ event }) => event),
    ),
  );
}

/** Sends a path's events, each request afresh. Notes how many loads had begun at each. */
function walk(path) {
  const run = { taken: [], requests: [], loads: 0, changedAt: -1 };
  const logic = reloadMachine.provide({ actors: { load: fromCallback(() => void run.loads++) } });
  const inspect = ({ type, _transitions }) =>
    type === "@xstate.microstep" && run.taken.push(..._transitions);
  run.actor = createActor(logic, { input, clock, inspect }).start();
  for (const event of path) {
    if (!run.actor.getSnapshot().can(event) || run.actor.getSnapshot().status === "done") continue;
    if (event.type === "change") run.changedAt = run.loads;
    if (event.request) {
      const [asked, loadsBefore] = [request(event.request.from), run.loads];
      asked.onApplied.mockImplementation(() => (asked.isFresh = run.loads > loadsBefore));
      run.requests.push(asked);
    }
    run.actor.send(event.request ? { type: "load", request: run.requests.at(-1) } : event);
  }
  return run;
}

test("every state has a description", () => {
  expect(nodes.slice(1).filter(({ description }) => !description)).toEqual([]);
});

test("paths generated from the chart take every transition", () => {
  const name = (one) =>
    JSON.stringify([one.source.id, one.eventType, one.target?.[0].id, one.guard?.toString()]);
  const taken = new Set(allPaths().flatMap((path) => walk(path).taken.map(name)));
  const all = nodes.flatMap((node) => [node.always ?? [], ...node.transitions.values()].flat());
  expect(all.map(name).filter((one) => !taken.has(one))).toEqual([]);
});

test("on every path, each request is answered once, and applied only by a later load", () => {
  const requests = allPaths().flatMap((path) => walk([...path, { type: "stop" }]).requests);
  expect(requests.filter(({ isFresh }) => isFresh)).not.toEqual([]);
  for (const { onApplied, onRefused, onStopped, isFresh } of requests) {
    expect([onApplied, onRefused, onStopped].flatMap(({ mock }) => mock.calls)).toHaveLength(1);
    expect(isFresh).not.toBe(false);
  }
});

test("on every path, the chart rests only once a load has begun after the last change", () => {
  const resting = allPaths()
    .map(walk)
    .filter(({ actor }) => actor.getSnapshot().matches("idle"));
  expect(resting).not.toEqual([]);
  for (const { loads, changedAt } of resting) expect(loads).toBeGreaterThan(changedAt);
});
