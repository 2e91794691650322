import { AppcoreError } from "../../../machines/AppcoreError.js";
import { own } from "../../../machines/config/Table.js";
import type { StateName } from "../../../machines/lifecycleTypes.js";
import { maskedError } from "../../secrets/maskedError.js";
import type { Masker } from "../../secrets/Masker.js";
import { isError } from "../../secrets/unpack.js";
import { createAbortController } from "../base/platform.js";

/** Whether an app has given up, by a stop or a failed start, and the signal that says so. */
export class Abort {
  /** Why the app gave up, once it has. */
  reason: AppcoreError | undefined;
  #controller: AbortController | undefined;

  get signal(): AbortSignal {
    this.#controller ??= createAbortController();
    if (this.reason) this.#controller.abort(this.reason);
    return this.#controller.signal;
  }

  /** Sets `reason` if the app has just given up, and says whether it has. */
  decide(state: StateName, errors: readonly unknown[], masker: () => Masker): boolean {
    if (this.reason || state === "running") return false;
    if (state === "stopping" || state === "stopped") {
      this.reason = new AppcoreError("APPCORE_STOPPED", "The app was stopped.");
    } else if (errors.length) {
      const [cause] = errors;
      const why = masker().message(cause);
      const message = `The app failed to start${why ? `: ${why}` : "."}`;
      this.reason = maskedError("APPCORE_START_FAILED", message, { cause });
    }
    return this.reason !== undefined;
  }

  /** Aborts the signal, which runs its listeners. */
  announce(): void {
    this.#controller?.abort(this.reason);
  }

  /** Whether an error is our signal's reason, or names it as its cause. */
  isReason(error: unknown): boolean {
    return isAbortReason(error, this.reason);
  }

  /** The same, for work that was under way at the abort. */
  caused(error: unknown): boolean {
    return isCausedByAbort(error, this.reason);
  }
}

/** Whether an error is a signal's reason, or names it as its cause. False before any abort. */
export function isAbortReason(error: unknown, reason: unknown): boolean {
  return !!reason && (error === reason || own(error, "cause") === reason);
}

/**
 * Whether an abort is anywhere in an error's chain of causes. Many libraries throw a bare
 * `AbortError`, and a plugin may wrap what it caught in an error of its own.
 */
export function isCausedByAbort(error: unknown, reason: unknown): boolean {
  if (!reason) return false;
  const chain = new Set([error]);
  for (const link of chain) chain.add(own(link, "cause"));
  return [...chain].some(
    (link) => link === reason || (isError(link) && link.name === "AbortError"),
  );
}
