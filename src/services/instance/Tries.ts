import { LONGEST_TIMER } from "../../../machines/timeouts.js";
import { warn } from "../../app/base/platform.js";
import { maskedError } from "../../secrets/maskedError.js";
import type { Runtime } from "./Runtime.js";

/** Between the tries of a refresh or a restart, once the service's own attempts are spent. */
const PAUSE_WHEN_SPENT = 60_000;
/** When an instance or a task has run for this long, its failures are counted afresh. */
const RESET_FAILURES_AFTER = 60_000;

/** Counts the failures of a start, a task or a change, and says when to try again. */
export class Tries {
  readonly allowed: number;
  failures = 0;
  /** Whether the latest failure was final. */
  isOver = false;
  /** The milliseconds between the latest failure and the next try. */
  pause = 0;

  constructor(allowed: number) {
    this.allowed = allowed;
  }

  /** `failed` is the service whose `retry` applies, and `ranFor` how long all had gone well. */
  noteFailure(failed: Runtime, error: unknown, ranFor = 0): void {
    const { attempts, delay, maxDelay } = failed.definition.retry;
    this.failures = ranFor >= RESET_FAILURES_AFTER ? 1 : this.failures + 1;
    this.isOver = this.failures >= this.allowed || !isWorthRetrying(failed, error);
    const longest = Math.min(delay && delay * 2 ** (this.failures - 1), maxDelay, LONGEST_TIMER);
    // Cut by up to half at random, so that processes do not retry in step.
    const cut = Math.ceil(longest * (1 - Math.random() / 2));
    this.pause = this.failures < attempts ? cut : PAUSE_WHEN_SPENT;
  }
}

/** A `when` that throws has not said no. */
function isWorthRetrying(runtime: Runtime, error: unknown): boolean {
  const { when } = runtime.definition.retry;
  try {
    return !when || !!when(error);
  } catch (thrown) {
    const why = runtime.control.secrets.masker.message(thrown);
    const message = `The retry.when of ${runtime.describe()} threw: ${why}`;
    warn(maskedError("APPCORE_INVALID_CALLBACK", message));
    return true;
  }
}
