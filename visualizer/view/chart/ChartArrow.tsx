import type { ChartTransition } from "../../../src/inspect/stream/describeChart.js";
import { LINE_HEIGHT, transitionLabel, type Arrow, type Point } from "../../model/layOutChart.js";

interface Props {
  arrow: Arrow;
  /** The transitions taken so far, in order. */
  route: readonly (ChartTransition | undefined)[];
}

/** One arrow of the chart, with a line of label for each transition that it stands for. */
export function ChartArrow({ arrow: { transitions, points, label }, route }: Props) {
  const howTaken = (some: ChartTransition[]): string | undefined => {
    if (some.includes(route.at(-1)!)) return "latest";
    return some.some((transition) => route.includes(transition)) ? "earlier" : undefined;
  };
  const [before, tip] = points.slice(-2) as [Point, Point];
  const angle = (Math.atan2(tip.y - before.y, tip.x - before.x) * 180) / Math.PI;
  return (
    <g class="arrow" data-taken={howTaken(transitions)}>
      <path class="shaft" d={curve(points)} />
      <path
        class="tip"
        d="M0 0l-8 -4v8z"
        transform={`translate(${tip.x} ${tip.y}) rotate(${angle})`}
      />
      {label && (
        <rect
          x={label.x - label.width / 2}
          y={label.y - label.height / 2}
          width={label.width}
          height={label.height}
          rx={5}
        />
      )}
      {label &&
        transitions.map((transition, line) => {
          const [event, guard] = transitionLabel(transition);
          const offset = (line - (transitions.length - 1) / 2) * LINE_HEIGHT;
          return (
            <text key={line} x={label.x} y={label.y + offset} data-taken={howTaken([transition])}>
              {event}
              {event && guard && " "}
              <tspan class="guard">{guard}</tspan>
            </text>
          );
        })}
    </g>
  );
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
