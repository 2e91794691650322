import { ageOf, tick } from "../../../machines/clock.js";
import type { Background, KeepAlive } from "./Background.js";

/** How long something may take, and the setting that says so. */
export interface Limit {
  ms: number;
  key: string;
  /** The `tick()` that it counts from. By default, the moment that a deadline is given this limit. */
  since?: number;
}

/** Calls `onPassed` when its limit has passed. Without a limit it never does. */
export class Deadline {
  #limit: Required<Limit> | undefined;
  #cancelTimer: (() => void) | undefined;
  readonly #startTimer: (limit: Limit) => () => void;

  constructor(
    background: Background,
    limit: Limit | undefined,
    onPassed: (limit: Limit) => void,
    keepAlive?: KeepAlive,
  ) {
    this.#startTimer = (next) =>
      background.timer(() => onPassed(next), timeLeftOf(next)!, keepAlive);
    this.moveTo(limit);
  }

  get limit(): Limit | undefined {
    return this.#limit;
  }

  /** In milliseconds, or undefined without a limit. It goes on counting down after `cancel`. */
  get timeLeft(): number | undefined {
    return timeLeftOf(this.#limit);
  }

  moveTo(limit: Limit | undefined): void {
    this.cancel();
    this.#limit = limit && { since: tick(), ...limit };
    this.#cancelTimer = limit && this.#startTimer(limit);
  }

  cancel(): void {
    this.#cancelTimer?.();
  }
}

/** The milliseconds that a limit still allows, or undefined for no limit. */
export function timeLeftOf(limit: Limit | undefined): number | undefined {
  return limit && Math.max(0, limit.ms - (limit.since === undefined ? 0 : ageOf(limit.since)));
}
