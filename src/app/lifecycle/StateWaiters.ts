import { AppcoreError } from "../../../machines/AppcoreError.js";
import type { StateName } from "../../../machines/lifecycleTypes.js";
import { own } from "../../../machines/config/Table.js";
import { isError } from "../../secrets/unpack.js";
import type { Appcore } from "../api/AppTypes.js";
import type { Core } from "../Core.js";
import { maskerOf } from "../maskerOf.js";
import { createAbortController } from "../base/platform.js";
import { isStarting, outlook } from "./states.js";

interface Waiter {
  state: StateName;
  resolve: (app: Appcore) => void;
  reject: (error: unknown) => void;
}

/** Which states can still come. It settles `reached` promises and aborts the app's signal. */
export class Fate {
  stale = false;
  /** Whether a failed start has rejected a `reached`, which then answers for all of its errors. */
  failureHeard = false;
  /** Why the app gave up, once it has. */
  reason: AppcoreError | undefined;
  readonly #core: Core;
  #controller: AbortController | undefined;
  #waiters: Waiter[] = [];

  constructor(core: Core) {
    this.#core = core;
  }

  get signal(): AbortSignal {
    this.#controller ??= createAbortController();
    if (this.reason) this.#controller.abort(this.reason);
    return this.#controller.signal;
  }

  reached(state: StateName): Promise<Appcore> {
    return new Promise((resolve, reject) => this.#settleOrKeep({ state, resolve, reject }));
  }

  /** Whether an error is our signal's reason, or names it as its cause. */
  isReason(error: unknown): boolean {
    return !!this.reason && (error === this.reason || own(error, "cause") === this.reason);
  }

  /**
   * The same, for work that was under way at the abort. Many libraries throw a bare `AbortError`,
   * and a plugin may wrap what it caught in an error of its own.
   */
  caused(error: unknown): boolean {
    if (!this.reason) return false;
    const chain = new Set([error]);
    for (const link of chain) chain.add(own(link, "cause"));
    const isAbort = (link: unknown): boolean =>
      link === this.reason || (isError(link) && link.name === "AbortError");
    return [...chain].some(isAbort);
  }

  announce(): void {
    if (!this.stale) return;
    this.stale = false;
    const givesUp = !this.reason && (this.reason = this.#findReason());
    for (const waiter of this.#waiters.splice(0)) this.#settleOrKeep(waiter);
    if (!givesUp) return;
    this.#controller?.abort(this.reason);
    this.#core.plugins.dropBlocked();
  }

  #findReason(): AppcoreError | undefined {
    const { state, context } = this.#core;
    if (state === "stopping" || state === "stopped") {
      return new AppcoreError("APPCORE_STOPPED", "The app was stopped.");
    }
    if (state === "running" || !context.errors.length) return undefined;
    const [cause] = context.errors;
    const text = isError(cause) ? cause.message : cause;
    const why = typeof text === "string" ? `: ${maskerOf(this.#core).text(text)}` : ".";
    return new AppcoreError("APPCORE_START_FAILED", `The app failed to start${why}`, { cause });
  }

  #settleOrKeep(waiter: Waiter): void {
    const { state } = this.#core;
    const when = outlook(waiter.state, state);
    const failed = this.reason?.code === "APPCORE_START_FAILED";
    const doomed = failed && isStarting(state) && waiter.state !== "fail";
    if (when === "reached") return waiter.resolve(this.#core.app);
    if (when === "ahead" && !doomed) return void this.#waiters.push(waiter);
    this.failureHeard ||= failed;
    waiter.reject(
      this.reason ?? new AppcoreError("APPCORE_UNREACHABLE", "A running app can no longer fail."),
    );
  }
}
