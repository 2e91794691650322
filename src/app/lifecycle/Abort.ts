import { AppcoreError } from "../../../machines/AppcoreError.js";
import { own } from "../../../machines/config/Table.js";
import type { StateName } from "../../../machines/lifecycleTypes.js";
import type { AppSecrets } from "../../secrets/AppSecrets.js";
import { concealInner } from "../../secrets/concealInner.js";
import { maskedError } from "../../secrets/maskedError.js";
import { isError } from "../../secrets/unpack.js";
import { createAbortController } from "../base/platform.js";

/** Tells users' code that the chart has given up: the app's signal, and its reason. */
export class Abort {
  /** Why the app gave up. To learn whether it has, read `hasGivenUp`. */
  reason: AppcoreError | undefined;
  #controller: AbortController | undefined;

  get signal(): AbortSignal {
    this.#controller ??= createAbortController();
    if (this.reason) this.announce();
    return this.#controller.signal;
  }

  /** The app has just given up, in this state and with this first error. */
  noteReason(state: StateName, cause: unknown, secrets: AppSecrets): void {
    if (state === "stopping" || state === "stopped") {
      this.reason = new AppcoreError("APPCORE_STOPPED", "The app was stopped.");
    } else {
      this.reason = startFailed(cause, secrets);
    }
  }

  /** Aborts the signal, which runs its listeners. */
  announce(): void {
    this.#controller?.abort(this.reason);
  }

  /** Whether an error is our signal's reason, or names it as its cause. */
  isReason(error: unknown): boolean {
    return isAbortReason(error, this.reason);
  }

  /** Whether our abort is anywhere among the causes of an error. See `isCausedByAbort`. */
  caused(error: unknown): boolean {
    return isCausedByAbort(error, this.reason);
  }
}

/** What `reached` rejects with when a start has failed. */
export function startFailed(cause: unknown, { masker }: AppSecrets): AppcoreError {
  const why = masker.message(cause);
  const message = `The app failed to start${why ? `: ${why}` : "."}`;
  return concealInner(maskedError("APPCORE_START_FAILED", message, { cause }), masker);
}

/** Whether an error is a signal's reason, or names it as its cause. False before any abort. */
export function isAbortReason(error: unknown, reason: unknown): boolean {
  return !!reason && (error === reason || own(error, "cause") === reason);
}

/**
 * Whether an abort is anywhere in an error's chain of causes. Many libraries throw a bare
 * `AbortError`, a sub-app that is stopped along has its own `APPCORE_STOPPED`, and a plugin may
 * wrap what it caught in an error of its own.
 */
export function isCausedByAbort(error: unknown, reason: unknown): boolean {
  if (!reason) return false;
  const chain = new Set([error]);
  for (const link of chain) chain.add(own(link, "cause"));
  return [...chain].some(
    (link) =>
      link === reason ||
      own(link, "code") === "APPCORE_STOPPED" ||
      (isError(link) && link.name === "AbortError"),
  );
}
