import type { ErrorCode } from "../../machines/AppcoreError.js";
import type { AppControl } from "../app/api/AppControl.js";
import { warn } from "../app/base/platform.js";
import { maskedError } from "../secrets/maskedError.js";
import type { Instance, InstanceOwner } from "./Instance.js";
import type { Trouble } from "./Runner.js";

interface TroubledService extends Pick<InstanceOwner, "describe" | "onChange"> {
  readonly control: AppControl;
  readonly name: string;
  readonly current: Instance;
}

/**
 * Decides who hears of a failure in an instance. It is an error of the app only if the app cannot go
 * on as before, or is ending anyway. Otherwise it is a warning, or just an event in the stream.
 */
export function reportTrouble(
  service: TroubledService,
  instance: Instance,
  trouble: Trouble,
  error: unknown,
): void {
  const { control, name: plugin, current } = service;
  const isCurrent = instance === current;
  const warnOf = (code: ErrorCode, what: string): void => {
    const why = control.secrets.masker.message(error);
    warn(maskedError(code, `${what} of ${service.describe()} failed: ${why}`));
  };
  const crash = (): void => {
    current.fail(error, "task.failed");
    control.errors.record(error, { plugin, isFatal: true });
  };

  if (trouble === "task threw") {
    service.onChange(instance, "task.failed", { error });
  } else if (trouble === "task spent") {
    if (isCurrent) crash();
    else warnOf("APPCORE_SERVICE_FAILED", "An old instance");
  } else if (trouble === "tasks overdue" && !control.abort.reason) {
    // The new instance's tasks could only overlap with these, so they never begin.
    crash();
  } else if (trouble === "aborted start threw" && isCurrent) {
    const { attempt, attempts } = instance.status;
    if (attempt < attempts) service.onChange(instance, "attempt.failed", { error });
    else control.errors.recordOnce(error, { plugin });
  } else if (trouble === "aborted start threw" || trouble === "abandoned start threw") {
    warnOf("APPCORE_SERVICE_FAILED", "An abandoned start");
  } else {
    const neverStarted = isCurrent && instance.state === "failed" && !instance.hasValue;
    service.onChange(instance, "cleanup.failed", { error });
    if (control.abort.reason) control.shutdown.fail(error, plugin);
    else if (neverStarted) control.errors.record(error, { plugin });
    else warnOf("APPCORE_CLEANUP_FAILED", "A cleanup");
  }
}
