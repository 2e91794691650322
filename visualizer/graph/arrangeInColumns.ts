import { clamp, sum } from "../model/numbers.js";
import { edgeKind, type GraphNode } from "./pluginGraph.js";

/** The nodes of one column, each at the index of its row. A row may be empty. */
export type Column = (GraphNode | undefined)[];

/** How often the rows are sorted again, from either side in turn, to uncross the edges. */
const SWEEPS = 4;

/**
 * Puts each node in a column to the right of all that it needs, and in a row near its neighbours.
 * No column gets more than `maxRows` nodes. Nodes without any edge share the first column if they
 * fit, and otherwise come before it.
 *
 * dagre lays out the statecharts, but it cannot limit a column, and takes 24 s for 1,000 plugins.
 */
export function arrangeInColumns(nodes: readonly GraphNode[], maxRows: number): Column[] {
  const isJoined = (node: GraphNode): boolean => node.inputs.length + node.users.length > 0;
  const loose = nodes.filter((node) => !isJoined(node));
  const [roots = [], ...later] = layersOf(nodes.filter(isJoined));
  const first = roots.length + loose.length <= maxRows ? [[...roots, ...loose]] : [loose, roots];
  const columns = [...first, ...later].flatMap((layer) => split(layer, maxRows));
  const rows = columns.reduce((most, { length }) => Math.max(most, length), 0);

  const rowOf = new Map<GraphNode, number>();
  function placeNear(column: GraphNode[], side: "inputs" | "users"): void {
    const wished = new Map<GraphNode, number>();
    for (const [index, node] of column.entries()) {
      const near = node[side].flatMap((other) => rowOf.get(other) ?? []);
      const centred = index + (rows - column.length) / 2;
      wished.set(node, near.length ? sum(near) / near.length : (rowOf.get(node) ?? centred));
    }
    column.sort((a, b) => wished.get(a)! - wished.get(b)!);
    const wishes = column.map((node) => wished.get(node)!);
    const granted = spreadOut(wishes, rows);
    for (const [index, node] of column.entries()) rowOf.set(node, granted[index]!);
  }

  for (const column of columns) placeNear(column, "inputs");
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const column of columns.toReversed()) placeNear(column, "users");
    for (const column of columns) placeNear(column, "inputs");
  }

  return columns.map((members) => {
    const column: Column = Array.from({ length: rows });
    for (const node of members) column[rowOf.get(node)!] = node;
    return column;
  });
}

/** Groups nodes by their longest chain of needs. A cycle is cut at a want, or else at its first node. */
function layersOf(nodes: readonly GraphNode[]): GraphNode[][] {
  const unmet = new Map(nodes.map((node) => [node, node.inputs.length]));
  const layers: GraphNode[][] = [];
  let layer = nodes.filter((node) => !node.inputs.length);
  while (unmet.size) {
    if (!layer.length) {
      const left = [...unmet.keys()];
      const onlyWants = (node: GraphNode): boolean =>
        node.inputs.every((input) => !unmet.has(input) || edgeKind(node, input) === "wants");
      layer = [left.find(onlyWants) ?? left[0]!];
    }
    layers.push(layer);
    for (const node of layer) unmet.delete(node);
    const next: GraphNode[] = [];
    for (const dependent of layer.flatMap(({ users }) => users)) {
      const count = unmet.get(dependent);
      if (count !== undefined) unmet.set(dependent, count - 1);
      if (count === 1) next.push(dependent);
    }
    layer = next;
  }
  return layers;
}

/** Cuts a list into the fewest parts of at most `limit` nodes, of about the same size. */
function split(nodes: GraphNode[], limit: number): GraphNode[][] {
  const count = Math.ceil(nodes.length / limit);
  const start = (part: number): number => Math.round((part * nodes.length) / count);
  return Array.from({ length: count }, (_, part) => nodes.slice(start(part), start(part + 1)));
}

/** Gives each of some ascending wishes a row of its own, as near as can be, from 0 to `rows` - 1. */
function spreadOut(wishes: readonly number[], rows: number): number[] {
  // Wishes that collide are pushed down in one list and up in the other. The mean is centred on them.
  const down = wishes.map((wish, at) => clamp(Math.round(wish), at, rows - wishes.length + at));
  const up = [...down];
  for (let at = 1; at < down.length; at++) down[at] = Math.max(down[at]!, down[at - 1]! + 1);
  for (let at = up.length - 1; at > 0; at--) up[at - 1] = Math.min(up[at - 1]!, up[at]! - 1);
  return down.map((row, at) => Math.round((row + up[at]!) / 2));
}
