import type { PluginSpan, Timeline } from "../model/Timeline.js";

/** A plugin or a service, or a name that is needed although no plugin has it. */
export interface GraphNode {
  /** The plugin's id, or the name that is missing. It stays the same when the graph is rebuilt. */
  key: number | string;
  name: string;
  plugin: PluginSpan | undefined;
  /** What it needs, follows or wants. */
  inputs: GraphNode[];
  users: GraphNode[];
}

export type PluginGraph = ReadonlyMap<GraphNode["key"], GraphNode>;

export const EDGE_KINDS = ["needs", "follows", "wants"] as const;
export type EdgeKind = (typeof EDGE_KINDS)[number];

/** An app's plugins, joined to what they use, in the order in which they were added. */
export function pluginGraph({ plugins, named }: Timeline): PluginGraph {
  const graph = new Map<GraphNode["key"], GraphNode>();
  function add(key: GraphNode["key"], name: string, plugin?: PluginSpan): GraphNode {
    const node = { key, name, plugin, inputs: [], users: [] };
    graph.set(key, node);
    return node;
  }

  const nodes = Array.from(plugins.values(), (plugin) => add(plugin.id, plugin.name, plugin));
  for (const node of nodes) {
    const { needs = [], wants = [] } = node.plugin!;
    for (const name of new Set([...needs, ...wants.filter((wanted) => named.has(wanted))])) {
      const input = graph.get(named.get(name)?.id ?? name) ?? add(name, name);
      node.inputs.push(input);
      input.users.push(node);
    }
  }
  return graph;
}

/** How a node uses one of its inputs. */
export function edgeKind({ plugin }: GraphNode, { name }: GraphNode): EdgeKind {
  if (plugin!.follows?.includes(name)) return "follows";
  return plugin!.wants?.includes(name) && !plugin!.needs!.includes(name) ? "wants" : "needs";
}
