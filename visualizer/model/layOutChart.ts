import { Graph, layout } from "@dagrejs/dagre";
import type { Chart, ChartTransition } from "../../src/inspect/stream/describeChart.js";
import { eventLabel, leafName } from "./wording.js";

export interface Point {
  x: number;
  y: number;
}

/** A rectangle, placed by its centre. */
export interface Box extends Point {
  width: number;
  height: number;
}

/** All the transitions between two states, drawn as one arrow with a line of label for each. */
export interface Arrow {
  transitions: ChartTransition[];
  points: Point[];
  label: Box | undefined;
}

export interface ChartLayout {
  width: number;
  height: number;
  /** Outer states come before those inside them. */
  states: (Box & { path: string; compound: boolean; initial: boolean })[];
  arrows: Arrow[];
}

export const LINE_HEIGHT = 15;
/** Labels are set in a fixed-width face, so their size is known without measuring. */
const LETTER_WIDTH = 6.7;

/** The words on an arrow: its event, and its guard in brackets. */
export function transitionLabel({ event, guard }: ChartTransition): string {
  return `${eventLabel(event)} ${guard ? `[${guard}]` : ""}`.trim() || "always";
}

/** A transition has no arrow if it holds everywhere, or stays in its state. */
export function hasArrow({ from, to }: ChartTransition): boolean {
  return !!from && !!to && from !== to;
}

/** A `compact` chart runs down, with small states and no labels on its arrows. */
export type ChartStyle = keyof typeof STYLES;

const STYLES = {
  // This alignment puts the way from the first state to `running` in a straight line.
  across: { rankdir: "LR", align: "DL", ranksep: 22, nodesep: 44, edgesep: 16 },
  down: { rankdir: "TB", ranksep: 34, nodesep: 8, edgesep: 10 },
  compact: { rankdir: "TB", ranksep: 26, nodesep: 14, edgesep: 10 },
} as const;

/** dagre keeps nodes in plain objects, where a name such as "constructor" is taken. */
const idOf = (path: string): string => `#${path}`;

/** Places a chart's states and arrows. */
export function layOutChart(chart: Chart, style: ChartStyle): ChartLayout {
  const isCompact = style === "compact";
  const graph = new Graph({ compound: true });
  graph.setGraph({ marginx: 24, marginy: isCompact ? 6 : 16, ...STYLES[style] });
  const firstChild = (path: string): string | undefined =>
    // A parallel state has no initial one.
    chart.states
      .filter((state) => state.parent === path)
      .sort((a, b) => Number(b.initial) - Number(a.initial))[0]?.path;
  // dagre cannot end an edge at a compound state, so it ends where the machine does.
  const leafOf = (path: string): string =>
    firstChild(path) ? leafOf(firstChild(path)!) : idOf(path);

  for (const { path, parent } of chart.states) {
    const width = Math.max(84, leafName(path).length * 7.5 + 18);
    graph.setNode(idOf(path), firstChild(path) ? {} : { width, height: isCompact ? 26 : 46 });
    if (parent) graph.setParent(idOf(path), idOf(parent));
  }

  const bundles = new Map<string, ChartTransition[]>();
  // dagre's result depends on the order. With the ways into `fail` first, no two arrows cross.
  const entersCompound = ({ to }: ChartTransition): number => Number(!!firstChild(to!));
  const drawn = chart.transitions.filter(hasArrow);
  for (const transition of drawn.sort((a, b) => entersCompound(b) - entersCompound(a))) {
    const ends = [leafOf(transition.from), leafOf(transition.to!)] as const;
    if (ends[0] === ends[1]) continue;
    const bundle = [...(bundles.get(ends.join()) ?? []), transition];
    bundles.set(ends.join(), bundle);
    const letters = bundle.map((one) => transitionLabel(one).length);
    const label = {
      width: Math.max(...letters) * LETTER_WIDTH + 10,
      height: bundle.length * LINE_HEIGHT + 6,
      labelpos: "c",
    } as const;
    graph.setEdge(...ends, isCompact ? {} : label);
  }
  layout(graph);

  const { width, height } = graph.graph() as Box;
  return {
    width,
    height,
    states: chart.states.map(({ path, parent, initial }) => ({
      ...(graph.node(idOf(path)) as Box),
      path,
      compound: firstChild(path) !== undefined,
      initial: initial && !parent,
    })),
    arrows: graph.edges().map(({ v, w }: { v: string; w: string }) => {
      const { points, ...label } = graph.edge(v, w) as Box & { points: Point[] };
      const transitions = bundles.get([v, w].join())!;
      return { transitions, points, label: isCompact ? undefined : label };
    }),
  };
}
