import type { AppcoreError } from "../../../machines/AppcoreError.js";
import { maskedError } from "../../secrets/maskedError.js";
import type { Background } from "../base/Background.js";
import { Deadline, type Limit } from "../base/Deadline.js";

export interface WaitOptions {
  /** What is waited for, masked, in words that can begin a sentence: `The cleanup "close"`. */
  describe: () => string;
  /** May say what the work still waits for, in masked words. */
  describeProgress?: (() => string | undefined) | undefined;
  /** The plugin or service whose work it is. */
  plugin?: string | undefined;
  limit: Limit | undefined;
  /** Whether the limit is a service's own, which that of a parent app does not cut short. */
  isOwnLimit?: boolean;
  /** Is called with the wait's deadline, so that the caller can move it later. */
  onDeadline?: (deadline: Deadline) => unknown;
  /** Gives up on the work by force, and may return a sentence that says what was lost. */
  onOverdue?: (() => string | undefined) | undefined;
  /** The waits of the sub-app that the work stops. It knows which of its own cleanups hangs. */
  inner?: StopWaits | undefined;
}

/** All that a stop is waiting for now. Each wait can be given up, so that the rest get their turn. */
export class StopWaits {
  /** Called when a wait begins. */
  onWait: (() => void) | undefined;
  readonly #background: Background;
  readonly #waits = new Map<WaitOptions, { deadline: Deadline; giveUp: (limit?: Limit) => void }>();

  constructor(background: Background) {
    this.#background = background;
  }

  /** The oldest wait: whose work it is, and the milliseconds that it has left. */
  get oldest(): { plugin?: string | undefined; timeLeft?: number | undefined } {
    const [[options, wait] = []] = this.#waits;
    return { plugin: options?.plugin, timeLeft: wait?.deadline.timeLeft };
  }

  /** What is waited for now, inside sub-apps too. */
  describe(): string[] {
    return [...this.#waits.keys()].flatMap(({ describe, describeProgress, inner }) => {
      const within = inner?.describe() ?? [];
      const progress = describeProgress?.();
      return within.length ? within : [describe() + (progress ? `: ${progress}` : "")];
    });
  }

  /** Waits for work that never rejects. Resolves to an error if it was given up and left behind. */
  async wait(work: Promise<unknown>, options: WaitOptions): Promise<AppcoreError | undefined> {
    const { limit, inner } = options;
    let deadline!: Deadline;
    const error = await new Promise<AppcoreError | undefined>((resolve) => {
      const giveUp = (passed: Limit | undefined): void => {
        // The deadline starts afresh, because a sub-app may have more than one cleanup that hangs.
        if (inner?.giveUp(passed)) return deadline.moveTo(limit);
        this.#waits.delete(options);
        resolve(unfinished(options.describe(), passed, options.onOverdue?.()));
      };
      deadline = new Deadline(this.#background, limit, giveUp);
      options.onDeadline?.(deadline);
      this.#waits.set(options, { deadline, giveUp });
      this.onWait?.();
      void work.then(() => resolve(undefined));
    });
    deadline.cancel();
    this.#waits.delete(options);
    return error;
  }

  /** Gives up every wait: at a limit, or without one as stuck. False if there is none. */
  giveUp(passed?: Limit): boolean {
    const waits = [...this.#waits];
    for (const [{ isOwnLimit }, { giveUp }] of waits) if (!passed || !isOwnLimit) giveUp(passed);
    return waits.length > 0;
  }
}

/** The error for work that missed its limit or, without one, is stuck. `what` must be masked. */
export function unfinished(what: string, passed: Limit | undefined, more?: string): AppcoreError {
  const why = passed
    ? `within ${passed.ms} ms`
    : "and never can: nothing is left for it to wait for";
  const message = `${what} did not finish ${why}.${more ? ` ${more}` : ""}`;
  if (!passed) return maskedError("APPCORE_STUCK", message);
  return maskedError("APPCORE_TIMEOUT", message, { key: passed.key });
}
