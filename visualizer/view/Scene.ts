import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { GraphNode, PluginGraph } from "../graph/pluginGraph.js";
import type { AppRecord } from "../model/AppRecord.js";
import type { CriticalPath } from "../model/criticalPath.js";
import type { Recording } from "../model/Recording.js";
import type { Moment } from "../model/time.js";

/** What all cards share: one app at one moment, and what the user has chosen. */
export interface Scene {
  recording: Recording;
  app: AppRecord;
  /** The present, whose `seq` is infinite, or the moment of the row that is selected in the log. */
  moment: Moment;
  /** The app's time now, whatever the moment. */
  now: number;
  graph: PluginGraph;
  path: CriticalPath;
  /** The `seq` of the row that is selected in the log, while the past is shown. */
  past: number | undefined;
  travelTo: (seq: number | undefined) => void;
  selected: GraphNode | undefined;
  select: (key: GraphNode["key"] | undefined) => void;
  /** The name of the card that fills the window, if one does. */
  filled: string | undefined;
  fill: (name: string | undefined) => void;
  /** Shows this app or a sub-app, or a plugin of one. */
  show: (app: AppRecord, plugin?: string) => void;
}

export const SceneContext = /* @__PURE__ */ createContext<Scene | undefined>(undefined);

export function useScene(): Scene {
  return useContext(SceneContext)!;
}
