import type { ConfigWrite } from "./config/applyWrite.js";
import type { Table } from "./config/Table.js";

export type StateName = "startup" | "ready" | "running" | "stopping" | "stopped" | "fail";

/** What the chart asks of the program around it. The app object is one such host. */
export interface LifecycleHost {
  /** Undoes what has started. The chart stays in `stopping` or `fail.rollingBack` meanwhile. */
  cleanUp?: () => Promise<void>;
  /** Makes the error for a missed start deadline. The chart counts locks; a host can name them. */
  overdue?: (timeout: number) => unknown;
}

export interface LifecycleInput {
  config?: object | undefined;
  host?: LifecycleHost | undefined;
}

export interface LifecycleContext {
  /** Frozen. Each part keeps its identity until it changes. */
  // oxlint-disable-next-line typescript/no-explicit-any -- an untyped config stays loose
  config: Readonly<Record<string, any>>;
  /** How many locks are held. */
  locks: number;
  /** The first error and the latest ones, 1,000 in all. */
  errors: readonly unknown[];
  /** Whether the code that saw this state begin has had its chance to take a lock. */
  settled: boolean;
  /** Whether `run` waits for plugins that were added after the app had reached `running`. */
  isStartingLate: boolean;
  /** When the start began, in milliseconds since 1970. */
  beganAt: number;
  /** The same moment on the monotonic clock. The start deadline counts from here. */
  beganTick: number;
  /** The start deadline that is armed, in milliseconds. */
  timeout: number | undefined;
  /** Bad input, for the moment between its event and the emitting of `refused`. */
  refusal: { error: unknown; event: { type: string } } | undefined;
  host: LifecycleHost | undefined;
}

/** The events that programs send. */
export type LifecycleEvent =
  | { type: "lock"; count?: number }
  | { type: "release"; count?: number }
  | { type: "error"; error: unknown; plugin?: string | undefined }
  | { type: "drain" }
  | { type: "stop" }
  | ConfigWrite;

/** A whole config from the loader, already adopted. */
export interface ConfigLoad {
  type: "config.load";
  config: Table;
}

/** Programs' events, and those that the chart and its host keep between themselves. */
export type ChartEvent =
  | LifecycleEvent
  | ConfigLoad
  /** The start begins now, in an app that was made well before. In `running`, that is a late start. */
  | { type: "begin" }
  /** The code that could still add to the start has had its turn. It also ends a late start. */
  | { type: "settle" }
  | { type: "deadline"; error?: unknown; plugin?: string | undefined };

/** What `actor.on` hears: each recorded error, and each event that was refused as bad input. */
export type LifecycleEmitted =
  | { type: "error"; error: unknown }
  | { type: "refused"; error: unknown; event: { type: string } };
