import type { Chart, ChartTransition } from "../../src/inspect/stream/describeChart.js";
import type { EventOf } from "../../src/inspect/stream/StreamEvent.js";

/** Whether a state is, or lies inside, another. Every state lies inside the root, "". */
export function isWithin(state: string, outer: string): boolean {
  return !outer || state === outer || state.startsWith(`${outer}.`);
}

/**
 * The transition of the chart that a move took. The stream names the event being processed, which
 * for an eventless transition is whichever one made its guard true.
 */
export function takenTransition(
  chart: Chart,
  move: EventOf<"transition">,
): ChartTransition | undefined {
  const fitting = chart.transitions.filter(
    ({ from, to }) => to !== undefined && isWithin(move.from, from) && isWithin(move.to, to),
  );
  return fitting.find(({ event }) => event === move.event) ?? fitting.find(({ event }) => !event);
}
