import type { AppControl } from "../../app/api/AppControl.js";
import type { Limit } from "../../app/shutdown/StopWaits.js";

export const DEFAULT_DEADLINES = { startTimeout: 30_000, stopTimeout: 10_000 };

/** Gives an app the deadlines that it has not set, now and after any change to its config. */
export function keepDefaultDeadlines({ app }: AppControl): void {
  app.defaults("lifecycle", DEFAULT_DEADLINES);
  app.watch("lifecycle", () => app.defaults("lifecycle", DEFAULT_DEADLINES));
}

/** How long a step after the cleanups may take, and the setting that says so. */
export function lastStepDeadline({
  shutdown,
}: AppControl): { ms: number; limit: Limit } | undefined {
  const step = shutdown.limitOf("stopTimeout");
  const whole = shutdown.limitOf("shutdownTimeout");
  const left = shutdown.timeLeft ?? Infinity;
  if (whole && left < (step?.ms ?? Infinity)) return { ms: left, limit: whole };
  return step && { ms: step.ms, limit: step };
}
