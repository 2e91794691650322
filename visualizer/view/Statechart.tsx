import { useMemo, useRef } from "preact/hooks";
import type { Chart } from "../../src/inspect/stream/describeChart.js";
import { layOutChart, transitionLabel, type Box } from "../model/layOutChart.js";
import { isWithin, takenTransition } from "../model/takenTransition.js";
import { duration, leafName } from "../model/wording.js";
import { Card } from "./Card.js";
import { ChartArrow } from "./ChartArrow.js";
import type { Scene } from "./Scene.js";
import { toneOf } from "./StatePill.js";
import { useSize } from "./useSize.js";

/** In less width than this, the chart reads better from top to bottom. */
const ACROSS = 780;

/** The app's own machine, with the way it has come, where it is, and the transition just taken. */
export function Statechart({ app, moment }: Scene) {
  const canvas = useRef<HTMLDivElement>(null);
  const across = (useSize(canvas).width || ACROSS) >= ACROSS;
  const { width, height, states, arrows } = useMemo(
    () => layOutChart(app.chart, across),
    [app.chart, across],
  );
  const stays = app.stays.filter(({ seq }) => seq <= moment.seq);
  const { state, via } = stays.at(-1)!;
  const route = stays.map((stay) => stay.via && takenTransition(app.chart, stay.via));
  const note = via ? `${via.from} → ${via.to}` : "no transition yet";

  function timeIn(path: string): string | undefined {
    const index = stays.findIndex((stay) => stay.state === path);
    return index < 0 ? undefined : duration((stays[index + 1] ?? moment).at - stays[index]!.at);
  }

  return (
    <Card name="chart" title="Statechart" note={note}>
      <div class="canvas" ref={canvas} data-tone={toneOf(state)}>
        <svg
          viewBox={`0 0 ${width} ${height}`}
          style={{ maxWidth: `${width * 1.2}px` }}
          role="img"
          aria-label={`The lifecycle, in ${state}${via ? `, reached from ${via.from}` : ""}`}
        >
          {states.map(({ path, compound, initial, ...box }) => (
            <g
              key={path}
              class={compound ? "state compound" : "state"}
              data-state={path}
              data-active={isWithin(state, path) || undefined}
              data-visited={timeIn(path) && "true"}
            >
              <StateBox {...box} name={leafName(path)} compound={compound} time={timeIn(path)} />
              {initial && (
                <path class="initial" d={`M${box.x - box.width / 2} ${box.y}h-12a3 3 0 1 0 0 .1`} />
              )}
            </g>
          ))}
          {arrows.map((arrow, index) => (
            <ChartArrow key={index} arrow={arrow} route={route} />
          ))}
        </svg>
      </div>
      <Undrawn chart={app.chart} />
    </Card>
  );
}

function StateBox(props: Box & { name: string; compound: boolean; time: string | undefined }) {
  const { x, y, width, height, name, compound, time } = props;
  const [left, top] = [x - width / 2, y - height / 2];
  return (
    <>
      <rect x={left} y={top} width={width} height={height} rx={compound ? 12 : 9} />
      <text x={compound ? left + 10 : x} y={compound ? top + 11 : y - (time ? 7 : 0)}>
        {name}
      </text>
      {time && (
        <text class="time" x={x} y={y + 10}>
          {time}
        </text>
      )}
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
