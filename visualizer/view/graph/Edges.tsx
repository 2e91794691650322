import { useMemo } from "preact/hooks";
import type { Edge, GraphLayout } from "../../graph/layOutGraph.js";
import { EDGE_KINDS, type GraphNode } from "../../graph/pluginGraph.js";
import type { ShownNode } from "../../graph/showNodes.js";
import type { CriticalPath } from "../../model/criticalPath.js";
import { isTroubled } from "../../model/pluginStatus.js";

interface Props {
  layout: GraphLayout;
  nodes: readonly ShownNode[];
  path: CriticalPath;
  selected: GraphNode | undefined;
  scale: number;
}

/** All the edges as a few paths: one for each way in which an edge is drawn. */
export function Edges({ layout: { edges }, nodes, path: { steps }, selected, scale }: Props) {
  const all = useMemo(() => byKind(edges, "edges"), [edges]);
  const isPathShown = nodes.some(({ isCritical }) => isCritical);
  const affected = useMemo(() => {
    const marked = new Set(nodes.flatMap(({ node, isAffected }) => (isAffected ? node : [])));
    const troubled = new Set(nodes.flatMap(({ node, status }) => (isTroubled(status) ? node : [])));
    const some = edges.filter(
      ({ need, dependent }) => marked.has(dependent) && (marked.has(need) || troubled.has(need)),
    );
    return { paths: byKind(some, "edges affected"), opacity: opacityOf(some) };
  }, [edges, nodes]);
  const critical = useMemo(() => {
    const previous = new Map(steps.slice(1).map(({ span }, index) => [span, steps[index]!.span]));
    // A start goes from a need to its dependent, and a stop the other way.
    const isNext = (one: GraphNode, other: GraphNode): boolean =>
      !!other.plugin && previous.get(one.plugin!) === other.plugin;
    const some = edges.filter(
      ({ need, dependent }) => isNext(dependent, need) || isNext(need, dependent),
    );
    return byKind(some, "edges critical");
  }, [edges, steps]);
  const own = useMemo(
    () =>
      byKind(
        edges.filter(({ need, dependent }) => need === selected || dependent === selected),
        "edges own",
      ),
    [edges, selected],
  );
  const opacity = opacityOf(edges) / (selected ? 2 : 1);
  return (
    <>
      <g style={{ opacity, strokeWidth: 1.1 / Math.sqrt(scale) }}>{all}</g>
      <g style={{ strokeWidth: 1.4 / scale }}>{own}</g>
      <g style={{ opacity: affected.opacity, strokeWidth: 1.6 / Math.sqrt(scale) }}>
        {affected.paths}
      </g>
      {isPathShown && <g style={{ strokeWidth: 2.2 / scale }}>{critical}</g>}
    </>
  );
}

/** A crowd of edges must not hide the nodes, nor the few edges that matter. */
function opacityOf(edges: readonly Edge[]): number {
  return Math.max(0.22, Math.min(1, 60 / edges.length));
}

function byKind(edges: readonly Edge[], look: string) {
  return EDGE_KINDS.map((kind) => {
    const paths = edges.filter((edge) => edge.kind === kind).map(({ path }) => path);
    return paths.length > 0 && <path key={kind} class={`${look} ${kind}`} d={paths.join("")} />;
  });
}
