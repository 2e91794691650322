import type { ServiceEvent } from "../../machines/serviceMachine.js";
import type { Consequence, ServiceCause } from "../app/base/JournalEvent.js";
import type { ServiceStatus } from "../app/base/ServiceStatus.js";

/** The ways in which a service can fail. */
export type FailureKind =
  /** Its table is invalid, or its schema did not answer. */
  | "table.refused"
  | "attempt.failed"
  /** The app gave up on the start, with an error of its own. */
  | "start.abandoned"
  /** `start` threw as a stop began or waited for it, and not because of that stop. */
  | "start.threwInStop"
  /** `start` threw after it had been left behind. */
  | "start.threwTooLate"
  | "check.failed"
  /** A task threw, and will be run again. */
  | "task.threw"
  | "task.retriesExhausted"
  /** The tasks of an old instance missed their deadline, so the new ones can never begin. */
  | "task.overdue"
  /** Anything else in stopping: a cleanup, a task on its way out, or a start that hung. */
  | "cleanup.failed"
  /** A new instance failed, so this one carries on. */
  | "refresh.failed";

type ChartEvent = Extract<ServiceEvent, { error: unknown }>["type"];

/** For each kind: the cause that the stream gives, and the event that the instance's chart gets. */
export const FAILURES: Record<FailureKind, { cause: ServiceCause; event?: ChartEvent }> = {
  "table.refused": { cause: "state", event: "fail" },
  "attempt.failed": { cause: "attempt.failed", event: "attempt.failed" },
  "start.abandoned": { cause: "state", event: "fail" },
  "start.threwInStop": { cause: "attempt.failed" },
  "start.threwTooLate": { cause: "attempt.failed" },
  "check.failed": { cause: "check.failed", event: "check.failed" },
  "task.threw": { cause: "task.failed" },
  "task.retriesExhausted": { cause: "task.failed", event: "fail" },
  "task.overdue": { cause: "task.failed", event: "fail" },
  "cleanup.failed": { cause: "cleanup.failed" },
  "refresh.failed": { cause: "refresh.failed" },
};

export interface Failure {
  kind: FailureKind;
  error: unknown;
}

export type OnFailure = (kind: FailureKind, error: unknown) => void;

interface Situation {
  /** The instance that failed, after its chart has taken the failure. */
  status: ServiceStatus;
  isCurrent: boolean;
  hasValue: boolean;
  hasGivenUp: boolean;
}

/**
 * The one rule for what comes of a failure. It is an error of the app only if the app cannot go on
 * as before, or is ending anyway.
 */
export function consequenceOf(kind: FailureKind, situation: Situation): Consequence {
  const { status, isCurrent, hasValue, hasGivenUp } = situation;
  switch (kind) {
    case "table.refused":
    case "attempt.failed":
      if (status.state === "retrying") return "retry";
      return isCurrent ? "error" : "refresh";
    case "start.abandoned":
      return "none";
    case "start.threwInStop":
      if (!isCurrent) return "warning";
      return status.attempt < status.attempts ? "none" : "error";
    case "start.threwTooLate":
      return "warning";
    case "refresh.failed":
      return "refresh";
    case "check.failed":
      return "unhealthy";
    case "task.threw":
      return "retry";
    case "task.retriesExhausted":
    case "task.overdue":
      return isCurrent ? "error" : "warning";
    case "cleanup.failed": {
      const neverStarted = isCurrent && status.state === "failed" && !hasValue;
      return hasGivenUp || neverStarted ? "error" : "warning";
    }
  }
}
