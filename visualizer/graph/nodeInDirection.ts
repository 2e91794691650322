import type { GraphLayout } from "./layOutGraph.js";
import type { GraphNode } from "./pluginGraph.js";

/**
 * The node that a key moves to. Left and Right follow an edge, to the nearest need or dependent.
 * Up and Down go through every node, column by column. Undefined for any other key.
 */
export function nodeInDirection(
  { boxes }: GraphLayout,
  selected: GraphNode | undefined,
  key: string,
): GraphNode | undefined {
  const nodes = [...boxes.keys()];
  const from = selected ?? nodes[0]!;
  const index = nodes.indexOf(from);
  const here = boxes.get(from)!;
  function distance(node: GraphNode): number {
    const { left, top } = boxes.get(node)!;
    return Math.hypot(left - here.left, top - here.top);
  }
  const nearest = (some: GraphNode[]): GraphNode =>
    some.toSorted((a, b) => distance(a) - distance(b))[0] ?? from;

  if (!selected && key.startsWith("Arrow")) return from;
  const moves: Record<string, GraphNode | undefined> = {
    ArrowLeft: nearest(from.inputs),
    ArrowRight: nearest(from.users),
    ArrowUp: nodes[index - 1] ?? from,
    ArrowDown: nodes[index + 1] ?? from,
    Home: nodes[0],
    End: nodes.at(-1),
  };
  return moves[key];
}
