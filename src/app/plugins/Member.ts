import type { Listener } from "../base/Emitter.js";
import type { PluginRun } from "./PluginRun.js";

/** A named plugin as the program gave it, once it has been checked. */
export interface PlainPlugin {
  name: string;
  needs?: readonly string[] | undefined;
  start?: Listener | undefined;
  stop?: Listener | undefined;
  timeout?: unknown;
}

/** A plugin that keeps its own deadlines and arranges its own stop, as a service does. */
export interface ManagedPlugin {
  name: string;
  needs: readonly string[];
  /** Its needs have started. It must call `run.release()` or `run.endStart()` once. */
  begin(run: PluginRun): void;
  /** It will never start. */
  skip(): void;
  /** The app's start has been given up, at its deadline or as stuck, with this error. */
  abandon(error: unknown): void;
}

/** A named plugin in one app. */
export type Member = {
  readonly name: string;
  readonly needs: readonly string[];
  readonly run: PluginRun;
  /** Whether it is in mid-start and within its deadlines, so that a stop must wait for it. */
  isExpected: boolean;
  cancelTimeout: (() => void) | undefined;
} & (
  | { readonly isManaged: false; readonly plugin: PlainPlugin }
  | { readonly isManaged: true; readonly plugin: ManagedPlugin }
);
