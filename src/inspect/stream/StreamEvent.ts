import type { StateValue } from "xstate";
import type {
  Consequence,
  Failure,
  JournalEvent,
  LockKind,
  PluginPhase,
  RefreshJournalEvent,
  ServiceCause,
} from "../../app/base/JournalEvent.js";
import type { Problem } from "../../app/base/Problems.js";
import type { ActorStatus, CheckStatus, ServiceStatus } from "../../app/base/ServiceStatus.js";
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

type ServiceField = "name" | "instance" | "state" | "health" | "since" | "attempt" | "stale";

/** How one instance of a service stands. */
export interface ShownService extends Pick<ServiceStatus, ServiceField> {
  optional?: true;
  /** How many attempts are allowed. Missing if there is no limit. */
  attempts?: number;
  checks: (Omit<CheckStatus, "error"> & { error?: Json })[];
  /** The table that it started with. It comes with `starting`, at a takeover, and in a snapshot. */
  config?: Json;
  /** When its next attempt, or the next run of a task that threw, is due. */
  nextAt?: number;
  /** What its stop is waiting for. */
  waitingFor?: string[];
  error?: Json;
}

/** An actor that a service has spawned. */
export interface ShownActor extends Pick<ActorStatus, "service" | "instance" | "id" | "status"> {
  state?: StateValue;
  /** Only with the option `showContext`, as are the `eventFields` of its events. */
  context?: Json;
  /** For a machine. It comes with the actor's first event, and in a snapshot. */
  chart?: Chart;
}

/** Something that is wrong with an app. */
export interface ShownProblem extends Pick<Problem, "id" | "code" | "since"> {
  service?: string;
  /** What is wrong: "mail has failed". */
  summary: string;
  /** The summary with its cause: "mail has failed: connect ECONNREFUSED". */
  message: string;
  /** The other services or plugins that are held up or do without. */
  affects: string[];
  /** What happens next, or what would help. */
  next?: string;
  /** When that is due. */
  nextAt?: number;
  error?: Json;
}

/** Something that happened. States are dotted paths, such as `fail.rollingBack`. */
export type HistoryEvent =
  | Extract<JournalEvent, { type: "transition" | "release" | "lateStart" | "mount" }>
  | {
      type: "plugin";
      id: number;
      name?: string;
      phase: PluginPhase;
      /** For a named plugin or a service. A service's needs include its `after`. */
      needs?: string[];
      service?: true;
      optional?: true;
      wants?: string[];
      /** Those of its `needs` whose refresh leaves it running. */
      follows?: string[];
      /** With `skipped`: the needs that had not started. */
      blockedBy?: string[];
    }
  /** `current` is false for a new instance before its takeover, and for an old one after it. */
  | ({
      type: "service";
      cause: ServiceCause;
      current: boolean;
      consequence?: Consequence;
    } & ShownService)
  | (Omit<RefreshJournalEvent, "error" | "roots" | "services"> & {
      roots: string[];
      services: string[];
      error?: Json;
    })
  /** `event` is the type of the event that led to this state. */
  | ({ type: "actor"; event?: string; eventFields?: JsonTable } & ShownActor)
  | { type: "lock"; id: number; kind: LockKind; label: string; plugin?: string; pluginId?: number }
  /** An `Error` comes as `{ name, message, stack, cause?, errors? }` with its own fields. */
  | ({ type: "error"; error: Json; plugin?: string; service?: true } & Pick<
      Failure,
      "phase" | "consequence"
    >)
  /** Each comes with the whole problem. With `end`, that is as it last stood. */
  | { type: "problem"; change: "begin" | "update" | "end"; problem: ShownProblem }
  /**
   * `builtIn` is there when a load has changed the built-in defaults, as `NODE_ENV` does.
   * `name` is there when the app's name has changed.
   */
  | { type: "config"; event: string; changes: ConfigChange[]; builtIn?: JsonTable; name?: string }
  /** A reload that changed nothing, because of this error. */
  | { type: "refused"; error: Json }
  /** A parent that runs on has forgotten a sub-app that was stopped. No more events of that app follow. */
  | { type: "unmount"; child: string };

/** What an observer needs in order to read the history. It has no `seq`. */
export type ContextEvent =
  /** An app's first event. It began in `startup` with an empty config, at `at`. */
  | { type: "app"; name: string; parent?: string; chart: Chart }
  /** The chart of every service. It comes once for an app, before its first `service` event. */
  | { type: "serviceChart"; chart: Chart }
  /** History was dropped here. `config` is as it stood after the gap. */
  | { type: "gap"; dropped: number; config: JsonTable }
  | Snapshot;

/** The history so far has been sent, and this is the present. All that follows is live. */
export interface Snapshot {
  type: "snapshot";
  state: string;
  config: JsonTable;
  /** The built-in defaults, which lie beneath `config`. */
  builtIn: JsonTable;
  /** The locks that are held. */
  waiting: { id: number; label: string; plugin?: string | undefined; since: number }[];
  errors: Json[];
  /** All present problems, whatever the history has dropped. The oldest comes first. */
  problems: ShownProblem[];
  /** The current instance of each service. */
  services: ShownService[];
  /** The active actors that services have spawned. */
  actors: ShownActor[];
  /** Whether `run` waits for plugins that came late. */
  isStartingLate: boolean;
}

/** One event of the stream: masked, and safe for `JSON.stringify`. `app` is an app's `id`. */
export type StreamEvent = { app: string; at: number } & (
  | ContextEvent
  | (HistoryEvent & { seq: number })
);

/** The events of one type, or of several. */
export type EventOf<Type extends StreamEvent["type"]> = Extract<StreamEvent, { type: Type }>;
