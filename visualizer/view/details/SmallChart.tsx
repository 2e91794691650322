import { useRef } from "preact/hooks";
import type { Chart } from "../../../src/inspect/stream/describeChart.js";
import type { Tone } from "../../model/tones.js";
import { ChartDrawing } from "../chart/ChartDrawing.js";
import { useSize } from "../useSize.js";

/** A larger chart takes long to lay out, and could not be read here. */
const MAX_STATES = 60;
/** In less width than this, the chart's arrows go without their labels. */
const MIN_WIDTH_FOR_LABELS = 480;

/** The chart of a service or of a spawned machine, in its present states. */
export function SmallChart(props: { chart: Chart; active: string[]; label: string; tone: Tone }) {
  const canvas = useRef<HTMLDivElement>(null);
  const style = useSize(canvas).width < MIN_WIDTH_FOR_LABELS ? "compact" : "down";
  const { length } = props.chart.states;
  return (
    <div ref={canvas}>
      {length > 0 && length <= MAX_STATES && <ChartDrawing {...props} style={style} />}
    </div>
  );
}
