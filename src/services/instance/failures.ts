import type { ServiceEvent } from "../../../machines/serviceMachine.js";
import type { Consequence, ServiceCause } from "../../app/base/JournalEvent.js";

/** The ways in which a service can fail. */
export type FailureKind =
  /** The loader refused its table. */
  | "load.refused"
  /** Its table is invalid. */
  | "table.refused"
  /** An optional service waits for a plugin that cannot come. */
  | "need.missing"
  /** `start` threw or timed out, or the schema before it did. */
  | "attempt.failed"
  /** The app gave up on the start, with an error of its own. */
  | "start.abandoned"
  /** `start` threw as a stop began or waited for it, and not because of that stop. */
  | "start.threwInStop"
  /** `start` threw after its cleanups had begun, or its table had changed. */
  | "start.cutOff"
  /** `start` threw after it had been left behind. */
  | "start.threwTooLate"
  /** A run of a check failed, but the check has not failed yet. */
  | "check.missed"
  | "check.failed"
  /** Something that it runs on is gone for good, such as the server of `serve`. */
  | "fault.reported"
  /** A task threw, and will be run again. */
  | "task.threw"
  /** A task threw on its way into a pause. */
  | "task.threwInPause"
  | "task.retriesExhausted"
  /** The tasks of an old instance missed their deadline, so the new ones can never begin. */
  | "task.overdue"
  | "actor.failed"
  /** Anything else in stopping: a cleanup, a task on its way out, or a start that hung. */
  | "cleanup.failed"
  /** A new instance failed, so this one carries on. */
  | "refresh.failed";

export interface ServiceFailure {
  kind: FailureKind;
  error: unknown;
}

/** How the parts of an attempt tell its instance what has happened, and what they ask it. */
export interface Reports {
  /** Whether it is a refresh's new instance that has not taken over. */
  readonly isReplacement: boolean;
  /** Whether a service that it needs or follows is `unhealthy`. */
  readonly hasUnhealthyNeed: boolean;
  onFailure: (kind: FailureKind, error: unknown) => void;
  onRecovery: (cause: "check.passed" | "task.recovered") => void;
  /** Something has happened that is neither, such as an old instance being slow to finish. */
  onNotice: (cause: ServiceCause) => void;
}

interface Handling {
  /** What the stream gives as the cause. */
  cause: ServiceCause;
  /** What the instance's chart is sent, if it has to act. */
  event?: Extract<ServiceEvent, { error: unknown }>["type"];
  /** Whether an instance that was up can never be well again. */
  isCrash?: true;
}

export const FAILURES: Record<FailureKind, Handling> = {
  "load.refused": { cause: "state", event: "fail" },
  "table.refused": { cause: "state", event: "fail" },
  "need.missing": { cause: "attempt.failed" },
  "attempt.failed": { cause: "attempt.failed", event: "attempt.failed" },
  "start.abandoned": { cause: "state", event: "fail" },
  "start.threwInStop": { cause: "attempt.failed" },
  "start.cutOff": { cause: "attempt.failed" },
  "start.threwTooLate": { cause: "attempt.failed" },
  "check.missed": { cause: "check.failed" },
  "check.failed": { cause: "check.failed", event: "check.failed" },
  "fault.reported": { cause: "check.failed", event: "check.failed" },
  "task.threw": { cause: "task.failed", event: "task.failed" },
  "task.threwInPause": { cause: "task.failed" },
  "task.retriesExhausted": { cause: "task.failed", event: "fail", isCrash: true },
  "task.overdue": { cause: "task.failed", event: "fail", isCrash: true },
  "actor.failed": { cause: "actor.failed", event: "fail", isCrash: true },
  "cleanup.failed": { cause: "cleanup.failed" },
  "refresh.failed": { cause: "refresh.failed" },
};

export interface Situation {
  /** `new` is a refresh's instance before its takeover, and `old` the one that it has replaced. */
  role: "current" | "new" | "old";
  isOptional: boolean;
  /** Whether the instance came from a restart, or is being stopped by one. */
  isOfRestart: boolean;
  hasAttemptsLeft: boolean;
  /** Whether it has failed without ever having been up. */
  neverStarted: boolean;
  /** Whether it was `up` when its stop began. */
  wasWell: boolean;
  /** How often it has failed in a row. */
  failures: number;
  app: "starting" | "running" | "failing" | "stopping";
}

/**
 * The one rule for what comes of a failure. It is an error of the app only if the app cannot go on
 * as before, or is ending anyway.
 */
export function consequenceOf(kind: FailureKind, situation: Situation): Consequence {
  const consequence = consequenceIfRequired(kind, situation);
  const failsLoad = kind === "load.refused" && situation.app === "starting";
  if (!situation.isOptional || failsLoad) return consequence;
  if (kind === "cleanup.failed") return consequenceOfOptionalCleanup(situation);
  const isCrash = kind === "task.threw" || FAILURES[kind].isCrash;
  if (isCrash && situation.role === "current") return situation.hasAttemptsLeft ? "retry" : "none";
  return consequence === "error" || consequence === "warning" ? "none" : consequence;
}

/** The attempts of an outage tend to fail their cleanups alike, so only the first of them warns. */
function consequenceOfOptionalCleanup({ app, wasWell, failures }: Situation): Consequence {
  if (app === "failing" || app === "stopping") return wasWell ? "error" : "warning";
  return wasWell || failures <= 1 ? "warning" : "none";
}

function consequenceIfRequired(kind: FailureKind, situation: Situation): Consequence {
  const { role, isOfRestart, hasAttemptsLeft, neverStarted, app } = situation;
  switch (kind) {
    case "attempt.failed":
      if (hasAttemptsLeft) return "retry";
      if (role === "new") return "refresh";
      return isOfRestart ? "warning" : "error";
    case "load.refused":
    case "table.refused":
      if (role === "new") return "refresh";
      return isOfRestart ? "warning" : "error";
    case "start.threwInStop":
      // Two starts may fail in the same moment, and the first then stops the second.
      return app === "failing" && !hasAttemptsLeft ? "error" : "none";
    case "task.retriesExhausted":
    case "task.overdue":
    case "actor.failed":
      return ({ current: "error", new: "refresh", old: "warning" } as const)[role];
    case "cleanup.failed": {
      const isOfFailedStart = role === "current" && neverStarted && !isOfRestart;
      return app === "failing" || app === "stopping" || isOfFailedStart ? "error" : "warning";
    }
    case "start.threwTooLate":
      return "warning";
    case "check.missed":
    case "task.threw":
      return "retry";
    case "check.failed":
    case "fault.reported":
      return "unhealthy";
    case "refresh.failed":
      return "refresh";
    case "need.missing":
    case "start.abandoned":
    case "start.cutOff":
    case "task.threwInPause":
      return "none";
  }
}
