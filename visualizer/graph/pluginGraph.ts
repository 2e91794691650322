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
}

export type PluginGraph = ReadonlyMap<GraphNode["key"], GraphNode>;

/** An app's plugins, joined by their needs, in the order in which they were added. */
export function pluginGraph({ plugins, named }: Timeline): PluginGraph {
  const graph = new Map<GraphNode["key"], GraphNode>();
  function add(key: GraphNode["key"], name: string, plugin?: PluginSpan): GraphNode {
    const node = { key, name, plugin, needs: [], neededBy: [] };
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
  }
  return graph;
}
