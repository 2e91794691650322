import type { ServiceEvent } from "../../../machines/serviceMachine.js";
import type { Consequence, ServiceCause } from "../../app/base/JournalEvent.js";

interface Handling {
  /** What the stream gives as the cause. */
  cause: ServiceCause;
  /** What the instance's chart is sent, if it has to act. */
  event?: Extract<ServiceEvent, { error: unknown }>["type"];
  /** What comes of it for a required service. Without this, that depends on the situation. */
  consequence?: Consequence;
  /** Whether an instance that was up can never be well again. */
  isCrash?: true;
}

/** The ways in which a service can fail. */
const KINDS = {
  /** The loader refused its table. */
  "load.refused": { cause: "state", event: "fail" },
  /** Its table is invalid. */
  "table.refused": { cause: "state", event: "fail" },
  /** An optional service waits for a plugin that cannot come. */
  "need.missing": { cause: "attempt.failed", consequence: "none" },
  /** `start` threw or timed out, or the schema before it did. */
  "attempt.failed": { cause: "attempt.failed", event: "attempt.failed" },
  /** The app gave up on the start, with an error of its own. */
  "start.abandoned": { cause: "state", event: "fail", consequence: "none" },
  /** `start` threw as a stop began or waited for it, and not because of that stop. */
  "start.threwInStop": { cause: "attempt.failed" },
  /** `start` threw after its cleanups had begun, or its table had changed. */
  "start.cutOff": { cause: "attempt.failed", consequence: "none" },
  /** `start` threw after it had been left behind. */
  "start.threwTooLate": { cause: "attempt.failed", consequence: "warning" },
  /** A run of a check failed, but the check has not failed yet. */
  "check.missed": { cause: "check.failed", consequence: "retry" },
  "check.failed": { cause: "check.failed", event: "check.failed", consequence: "unhealthy" },
  /** Something that it runs on is gone for good, such as the server of `serve`. */
  "fault.reported": { cause: "check.failed", event: "check.failed", consequence: "unhealthy" },
  /** A task threw, and will be run again. */
  "task.threw": { cause: "task.failed", event: "task.failed", consequence: "retry" },
  /** A task threw on its way into a pause. */
  "task.threwInPause": { cause: "task.failed", consequence: "none" },
  /** A task threw, and is not run again. */
  "task.crashed": { cause: "task.failed", event: "fail", isCrash: true },
  /** The tasks of an old instance missed their deadline, so the new ones can never begin. */
  "task.overdue": { cause: "task.failed", event: "fail", isCrash: true },
  "actor.failed": { cause: "actor.failed", event: "fail", isCrash: true },
  /** Anything else in stopping: a cleanup, a task on its way out, or a start that hung. */
  "cleanup.failed": { cause: "cleanup.failed" },
  /** A new instance failed, so this one carries on. */
  "refresh.failed": { cause: "refresh.failed", consequence: "refresh" },
} satisfies Record<string, Handling>;

export type FailureKind = keyof typeof KINDS;
export const FAILURES: Record<FailureKind, Handling> = KINDS;

export interface ServiceFailure {
  kind: FailureKind;
  error: unknown;
}

/** An instance, as the parts of its attempt see it. */
export interface Reports {
  readonly number: number;
  /** Whether it is a refresh's new instance that has not taken over. */
  readonly isReplacement: boolean;
  /** Whether a service that it needs or follows is `unhealthy`. */
  readonly hasUnhealthyNeed: boolean;
  onFailure(kind: FailureKind, error: unknown): void;
  onRecovery(cause: "check.passed" | "task.recovered"): void;
  /** Something has happened that is neither, such as an old instance being slow to finish. */
  onNotice(cause: ServiceCause): void;
}
