import type { AnyStateMachine } from "xstate";
import type { ServiceState } from "../../../machines/serviceMachine.js";

export interface CheckStatus {
  /** The name of the check's function, if it has one. */
  name: string;
  critical: boolean;
  every: number;
  /** The latest result. A check is `pending` until it has run once. */
  result: "pending" | "passed" | "failed";
  error?: unknown;
}

/** How one instance of a service stands at one moment. It never changes, and is not masked. */
export interface ServiceStatus {
  name: string;
  /** Counts from 1. A refresh makes a new instance. */
  instance: number;
  state: ServiceState;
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
  error?: unknown;
}

/** What an app knows of a service: how its current instance stands, and its value if it has one. */
export interface ServiceRecord {
  readonly status: ServiceStatus;
  readonly value: unknown;
  /** The chart comes along, so that a program without services need not import it. */
  readonly machine: AnyStateMachine;
}
