import type { Consequence } from "../../app/base/JournalEvent.js";
import { warn } from "../../app/base/platform.js";
import { maskedError } from "../../secrets/maskedError.js";
import { FAILURES, type FailureKind, type ServiceFailure } from "./failures.js";
import type { Instance } from "./Instance.js";

/**
 * The one rule for what comes of a failure. It is an error of the app only if the app cannot go on
 * as before, or is ending anyway.
 */
export function consequenceOf(kind: FailureKind, instance: Instance): Consequence {
  const { control, definition } = instance.runtime;
  if (kind === "cleanup.failed") return consequenceOfCleanup(instance);
  const consequence = FAILURES[kind].consequence ?? consequenceIfRequired(kind, instance);
  const failsLoad = kind === "load.refused" && control.state !== "running" && !control.hasGivenUp;
  if (!definition.optional || failsLoad) return consequence;
  if (FAILURES[kind].isCrash && instance.role === "current" && !instance.tries.isOver)
    return "retry";
  return consequence === "error" || consequence === "warning" ? "none" : consequence;
}

function consequenceIfRequired(kind: FailureKind, instance: Instance): Consequence {
  const { role, runtime, tries } = instance;
  if (kind === "start.threwInStop") {
    // Two starts may fail in the same moment, and the first then stops the second.
    const { hasGivenUp, state } = runtime.control;
    const isFailing = hasGivenUp && state !== "stopping" && state !== "stopped";
    return isFailing && tries.isOver ? "error" : "none";
  }
  if (kind === "attempt.failed" && !tries.isOver) return "retry";
  if (role === "new") return "refresh";
  const appCanGoOn = FAILURES[kind].isCrash ? role === "old" : isOfRestart(instance);
  return appCanGoOn ? "warning" : "error";
}

function consequenceOfCleanup(instance: Instance): Consequence {
  const { hasValue, role, runtime, state, tries, wasWell } = instance;
  const { optional } = runtime.definition;
  if (runtime.control.hasGivenUp) return wasWell || !optional ? "error" : "warning";
  // The attempts of an outage tend to fail their cleanups alike, so only the first of them warns.
  if (optional) return wasWell || tries.failures <= 1 ? "warning" : "none";
  const isOfFailedStart = role === "current" && state === "failed" && !hasValue;
  return isOfFailedStart && !isOfRestart(instance) ? "error" : "warning";
}

/** Whether an instance came from a restart, or is being stopped by one. */
function isOfRestart({ purpose, runtime }: Instance): boolean {
  return purpose === "restart" || runtime.restart !== undefined;
}

/** Makes a failure an error of the app or a warning, as its consequence says. With `isAwaited`, a call of `ready` hears of it. */
export function passOn(
  { kind, error }: ServiceFailure,
  consequence: Consequence,
  { isRequiredRestart, runtime, tries }: Instance,
  isAwaited: boolean,
): void {
  const { errors, hasGivenUp, shutdown } = runtime.control;
  const plugin = runtime.definition.name;
  const isFatal = FAILURES[kind].isCrash ?? false;
  const isCleanup = kind === "cleanup.failed";
  // The further attempts of a restart are only in the stream and the log.
  const isFirstOfRestart = isRequiredRestart && kind === "attempt.failed" && tries.failures === 1;
  if (consequence === "warning" || isFirstOfRestart) {
    const code = isCleanup ? "APPCORE_CLEANUP_FAILED" : "APPCORE_SERVICE_FAILED";
    warn(maskedError(code, `${subjectOf(kind)} of ${runtime.describeFailure(error)}`));
  } else if (consequence === "error") {
    if (isCleanup && hasGivenUp) shutdown.fail(error, plugin);
    else errors.recordOnce(error, { plugin, isFatal, isAwaited, isHandled: isAwaited });
  }
}

function subjectOf(kind: FailureKind): string {
  if (kind === "cleanup.failed") return "A cleanup";
  if (kind === "start.threwTooLate") return "An abandoned start";
  return FAILURES[kind].isCrash ? "An old instance" : "The restart";
}
