import { useRef } from "preact/hooks";
import type { Chart } from "../../../src/inspect/stream/describeChart.js";
import { transitionLabel } from "../../model/layOutChart.js";
import { takenTransition } from "../../model/takenTransition.js";
import { toneOf } from "../../model/tones.js";
import { duration } from "../../model/wording.js";
import type { Scene } from "../Scene.js";
import { useSize } from "../useSize.js";
import { ChartDrawing } from "./ChartDrawing.js";

/** In less width than this, the chart reads better from top to bottom. */
const MIN_WIDTH_ACROSS = 640;

/** The app's own machine, with the time spent in each state. */
export function Statechart({ app, moment }: Scene) {
  const canvas = useRef<HTMLDivElement>(null);
  const { width } = useSize(canvas);
  const stays = app.stays.filter(({ seq }) => seq <= moment.seq);
  const { state, via } = stays.at(-1)!;
  const times = stays.map(
    (stay, index) => [stay.state, duration((stays[index + 1] ?? moment).at - stay.at)] as const,
  );
  return (
    <>
      <div class="canvas" ref={canvas}>
        <ChartDrawing
          chart={app.chart}
          style={width && width < MIN_WIDTH_ACROSS ? "down" : "across"}
          label={`The lifecycle, in ${state}${via ? `, reached from ${via.from}` : ""}`}
          active={[state]}
          tone={toneOf(state)}
          route={stays.map((stay) => stay.via && takenTransition(app.chart, stay.via))}
          visited={new Map(times)}
        />
      </div>
      <Undrawn chart={app.chart} />
    </>
  );
}

/** The transitions that have no arrow: those that only run actions, or that hold everywhere. */
function Undrawn({ chart }: { chart: Chart }) {
  const undrawn = chart.transitions.filter(({ from, to }) => !from || !to);
  return (
    <dl class="undrawn">
      {[...new Set(undrawn.map(({ from }) => from))].map((state) => (
        <div key={state}>
          <dt>{state || "any state"}</dt>
          {undrawn
            .filter(({ from }) => from === state)
            .map((transition, index) => (
              <dd key={index} title={`Runs ${transition.actions.join(", ")}`}>
                {transitionLabel(transition).join(" ").trim()}
                {transition.to && ` → ${transition.to}`}
              </dd>
            ))}
        </div>
      ))}
    </dl>
  );
}
