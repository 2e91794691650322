import { LONGEST_TIMER } from "../../machines/timeouts.js";
import type { Background } from "../app/base/Background.js";

export interface Retry {
  attempts: number;
  delay: number;
  maxDelay: number;
}

/**
 * Waits before a retry, or until `signal` aborts. The pause doubles with each failure, and is cut by
 * up to half at random, so that many processes do not retry in step. It keeps the process alive.
 */
export function pauseBeforeRetry(
  { delay, maxDelay }: Retry,
  failures: number,
  background: Background,
  signal: AbortSignal,
): Promise<void> {
  const longest = Math.min(delay && delay * 2 ** (failures - 1), maxDelay, LONGEST_TIMER);
  return new Promise((resolve) => {
    if (signal.aborted) return resolve();
    const end = (): void => {
      cancel();
      signal.removeEventListener("abort", end);
      resolve();
    };
    const cancel = background.timer(end, Math.ceil(longest * (1 - Math.random() / 2)), "always");
    signal.addEventListener("abort", end);
  });
}
