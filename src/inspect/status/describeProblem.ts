import type { ShownProblem } from "../stream/StreamEvent.js";

/** A sentence names this many of the services that a problem affects, and counts the rest. */
const MAX_NAMES = 10;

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

export function listNames(names: readonly string[]): string {
  const more = names.length - MAX_NAMES;
  const listed = names.slice(0, MAX_NAMES).map((name) => JSON.stringify(name));
  return listed.join(", ") + (more > 0 ? ` and ${more} more` : "");
}

/** Roughly, in one unit. It is never negative, although the system's time may be set back. */
export function describeDuration(ms: number): string {
  const seconds = ms / 1000;
  if (seconds < 1) return `${Math.max(0, Math.round(ms))} ms`;
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return `${Math.round(seconds / 3600)} h`;
}
