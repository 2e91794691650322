import type { ConfigWrite } from "./config/applyWrite.js";

export type StateName = "startup" | "ready" | "running" | "stopping" | "stopped" | "fail";

/** A snapshot's `value`. */
export type LifecycleValue =
  | Exclude<StateName, "fail">
  | "draining"
  | { fail: "rollingBack" | "rolledBack" };

/** What the chart asks of the program around it. */
export interface LifecycleHost {
  /** Undoes what has started. The chart stays in `stopping` or `fail.rollingBack` meanwhile. */
  cleanUp?: () => Promise<void>;
}

/** What an app adds, as the host of its chart. */
export interface AppHost extends LifecycleHost {
  /** Makes the error for a missed start deadline. The chart counts locks; an app can name them. */
  overdue?: (timeout: number) => unknown;
  /** The time on the actor's clock. With it, a deadline that is set late still counts from the start. */
  now?: () => number;
}

export interface LifecycleInput {
  config?: object | undefined;
  host?: LifecycleHost | undefined;
}

// oxlint-disable-next-line typescript/no-explicit-any -- an untyped config stays loose
export type LooseConfig = Record<string, any>;

export interface LifecycleContext<Config = LooseConfig> {
  /** Frozen. Each part keeps its identity until it changes. */
  config: Readonly<Config>;
  /** How many locks are held. */
  locks: number;
  /** The first error and the latest ones, 1,000 in all. */
  errors: readonly unknown[];
}

/** The whole context, with the fields that only the chart and the app use. */
export interface ChartContext extends LifecycleContext {
  /** Whether the code that saw this state begin has had its chance to take a lock. */
  settled: boolean;
  /** Whether `run` waits for plugins that were added after the app had reached `running`. */
  isStartingLate: boolean;
  /** When the start began, by the host's `now`. The start deadline counts from here. */
  beganTick: number;
  /** The start deadline that is armed, in milliseconds. */
  timeout: number | undefined;
  /** Bad input, for the moment between its event and the emitting of `refused`. */
  refusal: { error: unknown; event: { type: string } } | undefined;
  host: AppHost | undefined;
}

/** The events that programs send. */
export type LifecycleEvent =
  | { type: "lock"; count?: number }
  | { type: "release"; count?: number }
  | { type: "error"; error: unknown }
  | { type: "drain" }
  | { type: "stop" }
  | ConfigWrite;

/** The app's store has changed in another way than by a write, as by a load or a layer. */
export interface ConfigLoad {
  type: "config.load";
}

/** The events that the chart and the app keep between themselves. */
export type InternalEvent =
  /** The start begins now, in an app that was made well before. In `running`, that is a late start. */
  | { type: "begin" }
  /** The code that could still add to the start has had its turn. It also ends a late start. */
  | { type: "settle" }
  /** The actor was restored from a persisted snapshot, which holds no timers. */
  | { type: "resume" }
  | { type: "deadline"; error?: unknown; plugin?: string | undefined };

export type ChartEvent =
  | LifecycleEvent
  | InternalEvent
  | ConfigLoad
  | { type: "error"; error: unknown; plugin?: string | undefined };

/** What `actor.on` hears: each recorded error, and each event that was refused as bad input. */
export type LifecycleEmitted =
  | { type: "error"; error: unknown }
  | { type: "refused"; error: unknown; event: { type: string } };
