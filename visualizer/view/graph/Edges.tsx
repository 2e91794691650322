import { useMemo } from "preact/hooks";
import type { Edge, GraphLayout } from "../../graph/layOutGraph.js";
import type { GraphNode } from "../../graph/pluginGraph.js";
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
  const all = useMemo(() => byKind(edges), [edges]);
  const isPathShown = nodes.some(({ isCritical }) => isCritical);
  const affected = useMemo(() => {
    const isAnyAffected = nodes.some(({ isAffected }) => isAffected);
    const sources = nodes.filter(({ status, isAffected }) => isAffected || isTroubled(status));
    const reached = new Set(isAnyAffected ? sources.map(({ node }) => node) : []);
    const some = edges.filter(({ need, isWant }) => !isWant && reached.has(need));
    return { path: join(some), opacity: opacityOf(some) };
  }, [edges, nodes]);
  const critical = useMemo(() => {
    const previous = new Map(steps.slice(1).map(({ span }, index) => [span, steps[index]!.span]));
    // A start goes from a need to its dependent, and a stop the other way.
    const follows = (one: GraphNode, other: GraphNode): boolean =>
      !!other.plugin && previous.get(one.plugin!) === other.plugin;
    return join(
      edges.filter(({ need, dependent }) => follows(dependent, need) || follows(need, dependent)),
    );
  }, [edges, steps]);
  const own = useMemo(
    () =>
      byKind(edges.filter(({ need, dependent }) => need === selected || dependent === selected)),
    [edges, selected],
  );
  const opacity = opacityOf(edges) / (selected ? 2 : 1);
  return (
    <>
      <g style={{ opacity, strokeWidth: 1.1 / Math.sqrt(scale) }}>
        <path class="edges" d={all.needs} />
        <path class="edges wants" d={all.wants} />
      </g>
      <g style={{ strokeWidth: 1.4 / scale }}>
        <path class="edges own" d={own.needs} />
        <path class="edges own wants" d={own.wants} />
      </g>
      <path
        class="edges affected"
        d={affected.path}
        style={{ opacity: affected.opacity, strokeWidth: 1.6 / Math.sqrt(scale) }}
      />
      {isPathShown && (
        <path class="edges critical" d={critical} style={{ strokeWidth: 2.2 / scale }} />
      )}
    </>
  );
}

/** A crowd of edges must not hide the nodes, nor the few edges that matter. */
function opacityOf(edges: readonly Edge[]): number {
  return Math.max(0.22, Math.min(1, 60 / edges.length));
}

function byKind(edges: readonly Edge[]): { needs: string; wants: string } {
  return {
    needs: join(edges.filter(({ isWant }) => !isWant)),
    wants: join(edges.filter(({ isWant }) => isWant)),
  };
}

function join(edges: readonly Edge[]): string {
  return edges.map(({ path }) => path).join("");
}
