import { useMemo } from "preact/hooks";
import type { Edge, GraphLayout } from "../../graph/layOutGraph.js";
import type { GraphNode } from "../../graph/pluginGraph.js";
import type { CriticalPath } from "../../model/criticalPath.js";

interface Props {
  layout: GraphLayout;
  path: CriticalPath;
  selected: GraphNode | undefined;
  scale: number;
}

/** All the edges as three paths: the plain ones, the critical ones, and the selected node's. */
export function Edges({ layout: { edges }, path: { steps }, selected, scale }: Props) {
  const all = useMemo(() => join(edges), [edges]);
  const critical = useMemo(() => {
    const previous = new Map(steps.slice(1).map(({ span }, index) => [span, steps[index]!.span]));
    return join(
      edges.filter(
        ({ need, dependent }) => need.plugin && previous.get(dependent.plugin!) === need.plugin,
      ),
    );
  }, [edges, steps]);
  const own = useMemo(
    () => join(edges.filter(({ need, dependent }) => need === selected || dependent === selected)),
    [edges, selected],
  );
  // A crowd of edges must not hide the nodes, nor the few edges that matter.
  const opacity = Math.max(0.22, Math.min(1, 60 / edges.length)) / (selected ? 2 : 1);
  return (
    <>
      <path class="edges" d={all} style={{ opacity, strokeWidth: 1.1 / Math.sqrt(scale) }} />
      <path class="edges own" d={own} style={{ strokeWidth: 1.4 / scale }} />
      <path class="edges critical" d={critical} style={{ strokeWidth: 2.2 / scale }} />
    </>
  );
}

function join(edges: readonly Edge[]): string {
  return edges.map(({ path }) => path).join("");
}
