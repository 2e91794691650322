import type { Change } from "../../../machines/config/diff.js";
import type { Table } from "../../../machines/config/Table.js";
import type { Node } from "./Graph.js";
import type { ProblemEvent } from "./Problems.js";
import type { ActorStatus, ServiceStatus } from "./ServiceStatus.js";

/** `failed` is a start or a stop that went wrong. A `skipped` plugin never began to start. */
export type PluginPhase =
  | "waiting"
  | "starting"
  | "started"
  | "failed"
  | "skipped"
  | "stopping"
  | "stopped";

/** What took a lock: `app.wait()`, a plugin's or a hook's promise, or an event sent to the actor. */
export type LockKind = "wait" | "plugin" | "hook" | "event";

/** What only a named plugin or a service has. */
export interface Membership {
  node: Node;
  needs: readonly string[];
  isService: boolean;
  /** Only a service has these three. What it follows is among its `needs` too. */
  follows?: readonly string[];
  wants?: readonly string[];
  optional?: boolean;
}

interface PluginJournalEvent extends Partial<Membership> {
  type: "plugin";
  id: number;
  name: string | undefined;
  phase: PluginPhase;
  /** For a plugin that is skipped: the needs that had not started. */
  blockedBy: readonly string[] | undefined;
}

/** Why a service's status is recorded. A cause that ends in `.failed` comes with the error. */
export type ServiceCause =
  | "state"
  | "attempt.failed"
  | "check.failed"
  | "check.passed"
  | "task.failed"
  | "task.recovered"
  /** A task has returned while its service runs. */
  | "task.returned"
  /** A task with `pauseWhileUnhealthy` waits for what it needs, or runs again. */
  | "task.paused"
  | "task.resumed"
  | "actor.failed"
  | "cleanup.failed"
  /** An old instance is waiting for something, and with `stop.slow` has done so for one `stopTimeout`. */
  | "stop.waiting"
  | "stop.slow"
  | "refresh.failed"
  | "takeover"
  | "stale";

/**
 * What came of a service's failure. An `error` is recorded as an error of the app too, and a
 * `warning` is a warning of the process. `refresh` means that a refresh has failed with it.
 */
export type Consequence = "retry" | "unhealthy" | "refresh" | "warning" | "error" | "none";

interface ServiceJournalEvent {
  type: "service";
  cause: ServiceCause;
  /** False for a new instance before its takeover, and for an old one after it. */
  current: boolean;
  /** There if the event tells of a failure. */
  consequence: Consequence | undefined;
  /** With a failure, its `error` is that of the failure. */
  status: ServiceStatus;
}

/** A refresh or a restart has entered a state of its chart. */
export interface RefreshJournalEvent {
  type: "refresh";
  /** The same through all tries of one refresh. */
  id: number;
  kind: "refresh" | "restart";
  state: "stopping" | "starting" | "checking" | "retiring" | "undoing" | "pausing" | "done";
  /** The services that were asked for, or whose table has changed. */
  roots: readonly string[];
  /** All that are replaced. */
  services: readonly string[];
  tries: number;
  /** The service whose new instance failed this try, with `error`. */
  failed?: string;
  error?: unknown;
  /** With `pausing`: when the next try is due. */
  nextAt?: number;
}

/** The one record of an error. `run`, the log and the visualizer only format it. */
export interface Failure {
  type: "error";
  error: unknown;
  /** The plugin or service at fault. */
  plugin: string | undefined;
  isService: boolean;
  /** The part of the app's life that it belongs to. A late plugin's is `start`, a rollback's `stop`. */
  phase: "start" | "run" | "stop";
  /**
   * `fail`: the start or the stop has failed. `crash`: under `run` the process ends, whoever listens
   * for errors. `none`: the app runs on, and its listeners decide.
   */
  consequence: "fail" | "crash" | "none";
  /** Whether `service.ready` rejects with it, which counts as a listener. */
  isAwaited?: boolean | undefined;
}

/** What the journal records, unmasked. States are dotted paths, such as `fail.rollingBack`. */
export type JournalEvent =
  | { type: "transition"; from: string; to: string; event: string }
  | PluginJournalEvent
  | ServiceJournalEvent
  | RefreshJournalEvent
  /** `event` is the type of the event that led to this state. */
  | ({
      type: "actor";
      event: string | undefined;
      eventFields?: object;
      isFirst: boolean;
    } & ActorStatus)
  | {
      type: "lock";
      id: number;
      kind: LockKind;
      label: string;
      plugin: string | undefined;
      pluginId: number | undefined;
    }
  | { type: "release"; id: number }
  | Failure
  | ProblemEvent
  /** `run` has begun or ceased to wait for plugins that came late. */
  | { type: "lateStart"; isWaiting: boolean }
  /** `builtIn` is there when a load has changed the built-in defaults. */
  | { type: "config"; event: string; changes: readonly Change[]; builtIn?: Table }
  /** A reload that changed nothing, because of this error. */
  | { type: "refused"; error: unknown }
  /** `child` is the id of a sub-app. A parent that runs on unmounts one that has been stopped. */
  | { type: "mount"; child: string }
  | { type: "unmount"; child: string };
