import type { AnyStateMachine, StateValue } from "xstate";
import type { ServiceState } from "../../../machines/serviceMachine.js";

export interface CheckStatus {
  /** The name of the check's function, if it has one. */
  name: string;
  critical: boolean;
  every: number;
  /** A check is `pending` until it has passed, or has failed often or long enough to count. */
  result: "pending" | "passed" | "failed";
  /** How many of its latest runs have failed in a row. */
  failures: number;
  error?: unknown;
}

/** How one instance of a service stands at one moment. It never changes, and is not masked. */
export interface ServiceStatus {
  name: string;
  optional: boolean;
  /** Counts from 1. A refresh or a restart makes a new instance. */
  instance: number;
  state: ServiceState;
  /** What it makes of its app's health. */
  health: "up" | "starting" | "degraded" | "unhealthy" | "failed";
  /** When it entered that state, in milliseconds since 1970. */
  since: number;
  attempt: number;
  /** How many attempts are allowed. */
  attempts: number;
  /** Whether the service's table differs from `table`. */
  stale: boolean;
  checks: readonly CheckStatus[];
  /** The table that the instance started with. */
  table: unknown;
  /** When its next attempt, or the next run of a task that threw, is due. */
  nextAt: number | undefined;
  /** What its stop is waiting for, in masked words. */
  waitingFor: string[] | undefined;
  error?: unknown;
}

/** An actor that a service has spawned. */
export interface ActorStatus {
  service: string;
  instance: number;
  id: string;
  status: "active" | "done" | "error" | "stopped";
  /** These two are undefined for logic that is no machine. */
  machine: AnyStateMachine | undefined;
  state?: StateValue;
  /** Only with the option `showContext`. */
  context?: unknown;
}

/** What an app knows of a service: how its current instance stands, and its value if it has one. */
export interface ServiceRecord {
  readonly status: ServiceStatus;
  readonly value: unknown;
  /** The active ones, of all its instances. */
  readonly actors: ReadonlySet<ActorStatus>;
  /** Over all its instances: the calls of `start`, and the failures of any kind. */
  readonly totals: { readonly starts: number; readonly failures: number };
  /** The chart comes along, so that a program without services need not import it. */
  readonly machine: AnyStateMachine;
  /**
   * What a program should wait for before it relies on the service: the first attempt of an optional
   * one, or the first pass of the critical early checks of a required one.
   */
  awaits(): "firstAttempt" | "earlyChecks" | undefined;
  /** Whether it is optional, and there for its own work and not for a service that wants it. */
  isThereForItself(): boolean;
  /** Whether `get` or `ready` has told the program that it is down, since it last had a value. */
  wasMissed: boolean;
}
