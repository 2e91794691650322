import { firstFew } from "../../app/base/SlowWork.js";
import type { ShownProblem } from "../stream/StreamEvent.js";

/** A problem in one line: what is wrong and why, whom it affects, and what happens next. */
export function describeProblem(problem: ShownProblem, now: number): string {
  const { message, affects } = problem;
  const sentences = [message, affects.length && `It affects ${listNames(affects)}`];
  return [...sentences, describeNext(problem, now)]
    .filter((text) => typeof text === "string")
    .map((text) => text.trim().replace(/\.?$/, "."))
    .join(" ");
}

/** "Attempt 3 of 5 follows in 4 s", and "Attempt 3 of 5 follows now" once that is due. */
export function describeNext(
  { next, nextAt }: Pick<ShownProblem, "next" | "nextAt">,
  now: number,
): string | undefined {
  if (!next || nextAt === undefined) return next;
  return nextAt > now ? `${next} in ${describeDuration(nextAt - now)}` : `${next} now`;
}

/** The first few in quotes, and a count of the rest. */
export function listNames(names: readonly string[]): string {
  return firstFew(names.map((name) => JSON.stringify(name))).join(", ");
}

/** Roughly, in one unit. It is never negative, although the system's time may be set back. */
export function describeDuration(ms: number): string {
  const seconds = ms / 1000;
  if (seconds < 1) return `${Math.max(0, Math.round(ms))} ms`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return `${Math.round(seconds / 3600)} h`;
}
