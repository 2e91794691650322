import type { GraphNode } from "../graph/pluginGraph.js";
import type { AppRecord } from "../model/AppRecord.js";
import type { Moment } from "../model/events.js";

/** What every card shows: one app at one moment. */
export interface Scene {
  app: AppRecord;
  /** The present, or the entry selected in the log. The present's `seq` is infinite. */
  moment: Moment;
  past: boolean;
  /** The app's time now, whatever the moment. */
  now: number;
}

/** The selected plugin, which the graph, the waterfall and the details share. */
export interface Selection {
  selected: GraphNode | undefined;
  select: (key: GraphNode["key"] | undefined) => void;
}
