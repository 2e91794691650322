import { nameOf, type PluginSpan } from "../model/PluginSpan.js";
import type { Timeline } from "../model/Timeline.js";

/** A plugin or a service, or a name that is needed although no plugin has it. */
export interface GraphNode {
  /** The plugin's id, or the name that is missing. It stays the same when the graph is rebuilt. */
  key: number | string;
  name: string;
  plugin: PluginSpan | undefined;
  needs: GraphNode[];
  neededBy: GraphNode[];
  wants: GraphNode[];
  wantedBy: GraphNode[];
}

export type PluginGraph = ReadonlyMap<GraphNode["key"], GraphNode>;

/** An app's plugins, joined by their needs and wants, in the order in which they were added. */
export function pluginGraph({ plugins, named }: Timeline): PluginGraph {
  const graph = new Map<GraphNode["key"], GraphNode>();
  function add(key: GraphNode["key"], name: string, plugin?: PluginSpan): GraphNode {
    const node = { key, name, plugin, needs: [], neededBy: [], wants: [], wantedBy: [] };
    graph.set(key, node);
    return node;
  }

  const nodes = Array.from(plugins.values(), (plugin) => add(plugin.id, nameOf(plugin), plugin));
  for (const node of nodes) {
    for (const name of new Set(node.plugin!.needs)) {
      const need = graph.get(named.get(name)?.id ?? name) ?? add(name, name);
      node.needs.push(need);
      need.neededBy.push(node);
    }
    for (const name of new Set(node.plugin!.wants)) {
      const wanted = graph.get(named.get(name)?.id ?? name);
      if (!wanted || node.needs.includes(wanted)) continue;
      node.wants.push(wanted);
      wanted.wantedBy.push(node);
    }
  }
  return graph;
}

/** What a node uses, by either kind of edge. */
export function inputsOf({ needs, wants }: GraphNode): GraphNode[] {
  return wants.length ? [...needs, ...wants] : needs;
}

/** The nodes that use a node, by either kind of edge. */
export function directUsersOf({ neededBy, wantedBy }: GraphNode): GraphNode[] {
  return wantedBy.length ? [...neededBy, ...wantedBy] : neededBy;
}

/** All that need any of some nodes, directly or not. The nearest come first. */
export function allNeeding(nodes: readonly GraphNode[]): Set<GraphNode> {
  const reached = new Set(nodes.flatMap(({ neededBy }) => neededBy));
  for (const { neededBy } of reached) for (const user of neededBy) reached.add(user);
  return reached;
}
