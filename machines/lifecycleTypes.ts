import type * as XState from "xstate";
import type { ConfigWrite } from "./config/applyWrite.js";
import type { Table } from "./config/Table.js";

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

export interface Host extends LifecycleHost {
  /** An app makes each change to the config in its store. Undefined leaves the change to the chart. */
  configAfter?: (event: ChartEvent) => Table | undefined;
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
  /** The start deadline that the bare machine has armed, in milliseconds. */
  timeout?: number | undefined;
  /** Bad input, for the moment between its event and the emitting of `refused`. */
  refusal?: { error: unknown; event: { type: string } } | undefined;
  host: Host | undefined;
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

/** All events, with those that the chart and the app keep between themselves. */
export type ChartEvent =
  | LifecycleEvent
  | ConfigLoad
  /** The code that could still take a lock in `ready` has had its turn. */
  | { type: "settle" }
  /** The start is given up, whatever locks are held. */
  | { type: "deadline"; error: unknown }
  /** The bare machine's timer for the start has fired. */
  | { type: "timeout" }
  /** The bare machine was restored from a persisted snapshot, which holds no timers. */
  | { type: "resume" };

/** What `actor.on` hears: each recorded error, and each event that was refused as bad input. */
export type LifecycleEmitted =
  | { type: "error"; error: unknown }
  | { type: "refused"; error: unknown; event: { type: string } };

export interface ChartTypes {
  context: ChartContext;
  events: ChartEvent;
  emitted: LifecycleEmitted;
  // XState drops `undefined` here, and would then demand an input.
  input: LifecycleInput | void;
}

export type Chart<
  Context extends XState.MachineContext,
  Event extends XState.EventObject,
> = XState.StateMachine<
  Context,
  Event,
  Record<string, XState.AnyActorRef | undefined>,
  XState.ProvidedActor,
  XState.ParameterizedObject,
  XState.ParameterizedObject,
  string,
  LifecycleValue,
  "finished",
  ChartTypes["input"],
  XState.NonReducibleUnknown,
  LifecycleEmitted,
  XState.MetaObject,
  XState.StateSchema
>;

/** The chart as programs see it, without the events and fields that only an app uses. */
export type LifecycleMachine<Config = LooseConfig> = Chart<
  LifecycleContext<Config>,
  LifecycleEvent
>;
export type LifecycleActor<Config = LooseConfig> = XState.Actor<LifecycleMachine<Config>>;
export type LifecycleSnapshot<Config = LooseConfig> = XState.SnapshotFrom<LifecycleMachine<Config>>;
export type ChartSnapshot = XState.SnapshotFrom<Chart<ChartContext, ChartEvent>>;
