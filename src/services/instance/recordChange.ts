import type { ErrorCode } from "../../../machines/AppcoreError.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { Consequence, ServiceCause } from "../../app/base/JournalEvent.js";
import { warn } from "../../app/base/platform.js";
import type { ServiceStatus } from "../../app/base/ServiceStatus.js";
import { maskedError } from "../../secrets/maskedError.js";
import { consequenceOf, FAILURES, type ServiceFailure, type Situation } from "./failures.js";
import type { Instance } from "./Instance.js";
import type { Runtime } from "./Runtime.js";

interface Change {
  cause: ServiceCause;
  failure: ServiceFailure | undefined;
  isCurrent: boolean;
  status?: ServiceStatus;
  /** Whether a call of `ready` will reject with this failure, and so hears of it. */
  isAwaited?: boolean;
}

/**
 * Records what has happened to an instance, and for a failure what comes of it. Returns the function
 * that passes it on, as an error of the app or as a warning.
 */
export function recordChange(runtime: Runtime, instance: Instance, change: Change): () => void {
  const { control } = runtime;
  const {
    cause,
    failure,
    isCurrent: current,
    status = instance.status,
    isAwaited = false,
  } = change;
  const consequence =
    failure &&
    consequenceOf(failure.kind, {
      role: current ? "current" : instance.isReplacement ? "new" : "old",
      isOptional: status.optional,
      isOfRestart: instance.purpose === "restart" || runtime.restart !== undefined,
      hasAttemptsLeft: !instance.tries.isOver,
      wasWell: instance.wasWell,
      failures: instance.tries.failures,
      neverStarted: status.state === "failed" && !instance.hasValue,
      app: phaseOf(control),
    });
  // A failed refresh has been counted already, as a failure of its new instance.
  if (failure && failure.kind !== "refresh.failed") runtime.totals.failures++;
  const shown = failure ? { ...status, error: failure.error } : status;
  control.journal.record({ type: "service", cause, current, consequence, status: shown });

  return () => {
    if (cause === "stop.slow" && !control.isSupervised) warnOfSlowStop(runtime, status);
    if (!failure) return;
    // The further attempts of a restart are only in the stream and the log.
    const isFirstOfRestart =
      instance.purpose === "restart" && status.attempt === 1 && !status.optional;
    passOn(
      runtime,
      failure,
      isFirstOfRestart && failure.kind === "attempt.failed" ? "warning" : consequence!,
      isAwaited,
    );
  };
}

function phaseOf({ state, hasGivenUp }: AppControl): Situation["app"] {
  if (state === "stopping" || state === "stopped") return "stopping";
  if (hasGivenUp) return "failing";
  return state === "running" ? "running" : "starting";
}

function passOn(
  runtime: Runtime,
  { kind, error }: ServiceFailure,
  consequence: Consequence,
  isAwaited: boolean,
): void {
  const { errors, hasGivenUp, secrets, shutdown } = runtime.control;
  const plugin = runtime.definition.name;
  const isFatal = FAILURES[kind].isCrash ?? false;
  if (consequence === "error") {
    if (kind === "cleanup.failed" && hasGivenUp) shutdown.fail(error, plugin);
    else errors.recordOnce(error, { plugin, isFatal, isAwaited, isHandled: isAwaited });
  } else if (consequence === "warning") {
    const [code, what] = subjectOf(kind, isFatal);
    warn(
      maskedError(
        code,
        `${what} of ${runtime.describe()} failed: ${secrets.masker.message(error)}`,
      ),
    );
  }
}

function subjectOf(kind: ServiceFailure["kind"], isCrash: boolean): [ErrorCode, string] {
  if (kind === "cleanup.failed") return ["APPCORE_CLEANUP_FAILED", "A cleanup"];
  if (isCrash) return ["APPCORE_SERVICE_FAILED", "An old instance"];
  const isAbandoned = kind === "start.threwTooLate";
  return ["APPCORE_SERVICE_FAILED", isAbandoned ? "An abandoned start" : "The restart"];
}

function warnOfSlowStop(runtime: Runtime, { waitingFor = [] }: ServiceStatus): void {
  const message =
    `The old instance of ${runtime.describe()} is still finishing after ${runtime.stopLimit?.ms} ms. ` +
    `Waiting for:${waitingFor.map((what) => `\n  - ${what}`).join("")}`;
  warn(maskedError("APPCORE_SLOW_STOP", message));
}
