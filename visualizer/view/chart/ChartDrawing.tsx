import { useMemo } from "preact/hooks";
import type { Chart, ChartTransition } from "../../../src/inspect/stream/describeChart.js";
import { layOutChart, type Box, type ChartStyle } from "../../model/layOutChart.js";
import { isWithin } from "../../model/takenTransition.js";
import type { Tone } from "../../model/tones.js";
import { leafName } from "../../model/wording.js";
import { ChartArrow } from "./ChartArrow.js";

interface Props {
  chart: Chart;
  style: ChartStyle;
  /** What the drawing says, for those who cannot see it. */
  label: string;
  /** The states that it is in, as dotted paths. */
  active: readonly string[];
  tone: Tone;
  /** The transitions taken so far, in order. */
  route?: readonly (ChartTransition | undefined)[];
  /** The states visited so far, each with the words to put under its name. */
  visited?: ReadonlyMap<string, string>;
}

/** A machine, with the way it has come, where it is, and the transition just taken. */
export function ChartDrawing({ chart, style, label, active, tone, route = [], visited }: Props) {
  // dagre needs `structuredClone`. Every browser has it, but Jest's jsdom does not.
  const layout = useMemo(
    () => (typeof structuredClone === "function" ? layOutChart(chart, style) : undefined),
    [chart, style],
  );
  if (!layout) return <p class="empty">{label}</p>;

  const { width, height, states, arrows } = layout;
  return (
    <svg
      class="drawing"
      viewBox={`0 0 ${width} ${height}`}
      style={{ maxWidth: `${width * 1.2}px` }}
      role="img"
      aria-label={label}
      data-tone={tone}
    >
      {states.map(({ path, compound, initial, ...box }) => (
        <g
          key={path}
          class={compound ? "state compound" : "state"}
          data-state={path}
          data-active={active.some((state) => isWithin(state, path)) || undefined}
          data-visited={visited?.has(path) || undefined}
        >
          <StateBox {...box} name={leafName(path)} compound={compound} time={visited?.get(path)} />
          {initial && (
            <path class="initial" d={`M${box.x - box.width / 2} ${box.y}h-12a3 3 0 1 0 0 .1`} />
          )}
        </g>
      ))}
      {arrows.map((arrow, index) => (
        <ChartArrow key={index} arrow={arrow} route={route} />
      ))}
    </svg>
  );
}

function StateBox(props: Box & { name: string; compound: boolean; time: string | undefined }) {
  const { x, y, width, height, name, compound, time } = props;
  const [left, top] = [x - width / 2, y - height / 2];
  return (
    <>
      <rect x={left} y={top} width={width} height={height} rx={compound ? 12 : 9} />
      <text x={compound ? left + 10 : x} y={compound ? top + 9 : y - (time ? 7 : 0)}>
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
