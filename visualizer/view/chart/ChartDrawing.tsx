import { useMemo, useRef } from "preact/hooks";
import type { Chart, ChartTransition } from "../../../src/inspect/stream/describeChart.js";
import { hasArrow, layOutChart, LINE_HEIGHT, transitionLabel } from "../../model/layOutChart.js";
import type { Arrow, Box, ChartLayout, Point } from "../../model/layOutChart.js";
import type { Tone } from "../../model/tones.js";
import { isWithin, leafName } from "../../model/wording.js";
import { useSize } from "../useSize.js";

/** The transitions taken so far, in order. */
type Route = readonly (ChartTransition | undefined)[];

interface Props {
  chart: Chart;
  /** What the drawing says, for those who cannot see it. */
  label: string;
  /** The states that it is in, as dotted paths. */
  active: readonly string[];
  tone: Tone;
  /** Without a route the arrows have no labels, and the ways out of the present state are listed. */
  route?: Route;
  /** An event that gets no arrows, since it would have one from nearly every state. */
  without?: string;
  /** The states visited so far, each with the words to put under its name. */
  visited?: ReadonlyMap<string, string>;
}

/** A larger chart takes long to lay out, and could not be read. */
const MAX_STATES = 60;
const MIN_WIDTH_ACROSS = 640;

/** A machine, with the way it has come, where it is, and the transition just taken. */
export function ChartDrawing({ chart, label, active, tone, route, without, visited }: Props) {
  const canvas = useRef<HTMLDivElement>(null);
  const room = useSize(canvas).width;
  const labelledStyle = room >= MIN_WIDTH_ACROSS ? "across" : "down";
  const style = route ? labelledStyle : "compact";
  const isActive = (path: string): boolean => active.some((state) => isWithin(state, path));
  const unlabelled = chart.transitions.filter((one) =>
    route ? !hasArrow(one) : isActive(one.from),
  );
  // There is no room where nothing is laid out, as in jsdom.
  const isDrawn = room > 0 && chart.states.length > 0 && chart.states.length <= MAX_STATES;
  const layout = useMemo(() => {
    const transitions = chart.transitions.filter(({ event }) => event !== without);
    return isDrawn && layOutChart({ ...chart, transitions }, style);
  }, [chart, style, isDrawn]);

  function drawState({ path, compound, initial, ...box }: ChartLayout["states"][number]) {
    const { x: left, y: top } = cornerOf(box);
    const time = visited?.get(path);
    return (
      <g
        key={path}
        class={compound ? "state compound" : "state"}
        data-active={isActive(path) || undefined}
        data-visited={time && ""}
      >
        <rect {...cornerOf(box)} rx={9} />
        <text x={compound ? left + 10 : box.x} y={compound ? top + 9 : box.y - (time ? 7 : 0)}>
          {leafName(path)}
        </text>
        {time && (
          <text class="time" x={box.x} y={box.y + 10}>
            {time}
          </text>
        )}
        {initial && <path d={`M${left} ${box.y}h-12a3 3 0 1 0 0 .1`} />}
      </g>
    );
  }

  return (
    <>
      <div class="canvas" ref={canvas} role="img" aria-label={label} data-tone={tone}>
        {!room && label}
        {layout && (
          <svg viewBox={`0 0 ${layout.width} ${layout.height}`} width={layout.width * 1.2}>
            {layout.states.map(drawState)}
            {layout.arrows.map((arrow) => drawArrow(arrow, route ?? unlabelled))}
          </svg>
        )}
      </div>
      <div class="legend hint wraps">
        {[...new Set(unlabelled.map(({ from }) => from))].map((owner) => (
          <p key={owner} class="wraps">
            {owner || "any state"}
            {unlabelled.filter(({ from }) => from === owner).map(drawChip)}
          </p>
        ))}
      </div>
    </>
  );
}

function drawChip(transition: ChartTransition) {
  const { from, to, actions } = transition;
  return (
    <code class="chip" title={actions[0] && `Runs ${actions.join(", ")}`}>
      {transitionLabel(transition)}
      {to && to !== from && ` → ${to}`}
    </code>
  );
}

/** One arrow, with a line of label for each transition that it stands for. Those of `route` stand out. */
function drawArrow({ transitions, points, label }: Arrow, route: Route) {
  function howTaken(some: ChartTransition[]): string | undefined {
    if (label && some.includes(route.at(-1)!)) return "latest";
    return some.some((transition) => route.includes(transition)) ? "earlier" : undefined;
  }

  function drawLine(transition: ChartTransition, line: number) {
    const y = label!.y + (line - (transitions.length - 1) / 2) * LINE_HEIGHT;
    return (
      <text key={line} x={label!.x} y={y} data-taken={howTaken([transition])}>
        {transitionLabel(transition)}
      </text>
    );
  }

  const [before, tip] = points.slice(-2) as [Point, Point];
  const angle = (Math.atan2(tip.y - before.y, tip.x - before.x) * 180) / Math.PI;
  return (
    <g class="arrow" data-taken={howTaken(transitions)}>
      {!label && <title>{transitions.map(transitionLabel).join(", ")}</title>}
      <path class="shaft" d={curve(points)} />
      <path d="M0 0l-8 -4v8z" transform={`translate(${tip.x} ${tip.y}) rotate(${angle})`} />
      {label && <rect {...cornerOf(label)} rx={5} />}
      {label && transitions.map(drawLine)}
    </g>
  );
}

/** A box as SVG places it, by its top left corner. */
function cornerOf({ x, y, width, height }: Box): Box {
  return { x: x - width / 2, y: y - height / 2, width, height };
}

/** A line through the points, with each corner rounded off. */
function curve(points: readonly Point[]): string {
  const halfway = (a: Point, b: Point): string => `${(a.x + b.x) / 2} ${(a.y + b.y) / 2}`;
  const [first, last] = [points[0]!, points.at(-1)!];
  const corners = points
    .slice(1, -1)
    .map((corner, index) => `Q${corner.x} ${corner.y} ${halfway(corner, points[index + 2]!)}`);
  return `M${first.x} ${first.y}L${halfway(first, points[1]!)}${corners.join("")}L${last.x} ${last.y}`;
}
