import type { PluginPhase } from "../../app/base/Journal.js";
import type { HeldLock } from "../../app/lifecycle/Locks.js";
import type { Chart } from "./describeChart.js";

export type Json = null | boolean | number | string | Json[] | JsonTable;
export interface JsonTable {
  [name: string]: Json;
}

/** A value that changed. A side that is missing means that the key was absent. */
export interface ConfigChange {
  path: string[];
  before?: Json;
  after?: Json;
}

/** Something that happened. States are dotted paths, such as `fail.rollingBack`. */
export type Occurrence =
  | { type: "transition"; from: string; to: string; event: string }
  | { type: "plugin"; id: number; name?: string; phase: PluginPhase }
  | { type: "lock"; id: number; label: string; plugin?: string; pluginId?: number }
  | { type: "release"; id: number }
  /** An `Error` comes as `{ name, message, stack, cause?, errors? }` with its own fields. */
  | { type: "error"; error: Json; plugin?: string }
  /** `builtIn` is there when a load has changed the built-in defaults, as `NODE_ENV` does. */
  | { type: "config"; event: string; changes: ConfigChange[]; builtIn?: JsonTable }
  | { type: "mount"; child: string };

/** What orients an observer, and is no part of the history. */
export type Bearing =
  /** An app's first event. It began in `startup` with an empty config, at `at`. */
  | { type: "app"; parent?: string; chart: Chart }
  /** History was dropped here. `config` is as it stood after the gap. */
  | { type: "gap"; dropped: number; config: JsonTable }
  /** The history so far has been told, and this is the present. All that follows is live. */
  | {
      type: "snapshot";
      state: string;
      config: JsonTable;
      /** The built-in defaults, which lie beneath `config`. */
      builtIn: JsonTable;
      waiting: (HeldLock & { id: number })[];
      errors: Json[];
    };

/** One event of the stream: masked, and safe for `JSON.stringify`. `app` is an app's `id`. */
export type StreamEvent = { app: string; at: number } & (Bearing | (Occurrence & { seq: number }));
