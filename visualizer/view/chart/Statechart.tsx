import type { Chart, ChartTransition } from "../../../src/inspect/stream/describeChart.js";
import type { EventOf } from "../../../src/inspect/stream/StreamEvent.js";
import { toneOf } from "../../model/tones.js";
import { duration, isWithin } from "../../model/wording.js";
import { useScene } from "../Scene.js";
import { ChartDrawing } from "./ChartDrawing.js";

/** The app's own machine, with the time spent in each state. */
export function Statechart() {
  const { app, moment } = useScene();
  const stays = app.stays.filter(({ seq }) => seq <= moment.seq);
  const { state, via } = stays.at(-1)!;
  const times = stays.map(
    (stay, index) => [stay.state, duration((stays[index + 1] ?? moment).at - stay.at)] as const,
  );
  return (
    <ChartDrawing
      chart={app.chart}
      label={`The lifecycle, in ${state}${via ? `, reached from ${via.from}` : ""}`}
      active={[state]}
      tone={toneOf(state)}
      route={stays.map((stay) => stay.via && takenTransition(app.chart, stay.via))}
      visited={new Map(times)}
    />
  );
}

/**
 * The transition of the chart that a move took. The stream names the event being processed, which
 * for an eventless transition is whichever one made its guard true.
 */
function takenTransition(chart: Chart, move: EventOf<"transition">): ChartTransition | undefined {
  const fitting = chart.transitions.filter(
    ({ from, to }) => to !== undefined && isWithin(move.from, from) && isWithin(move.to, to),
  );
  return fitting.find(({ event }) => event === move.event) ?? fitting.find(({ event }) => !event);
}
