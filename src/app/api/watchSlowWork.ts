import type { ProblemFacts } from "../base/Problems.js";
import { firstFew, SlowWork } from "../base/SlowWork.js";
import type { AppCore } from "./coreOf.js";

/**
 * Makes a slow start or stop of an app a problem, also one that is under way. Whatever shows problems
 * calls this first, so a program that shows none has neither the timers nor the code.
 */
export function watchSlowWork(core: AppCore): AppCore["slowWork"] {
  const start = new SlowWork(core, () => describeStart(core));
  const stop = new SlowWork(core, () => describeStop(core));
  core.waits.onWait = stop.noteChange;

  function noteMove(since?: number): void {
    if (core.startDeadlines.isUnderWay) start.begin(core.isStartingLate ? since : core.beganAt);
    else start.end();
    if (core.statePath === "stopping" || core.statePath === "fail.rollingBack") stop.begin(since);
    else stop.end();
  }
  const lastMove = [...core.journal.start(), ...core.journal.latest()].findLast(
    ({ event }) => event.type === "transition" || event.type === "lateStart",
  );
  noteMove(lastMove?.at);
  return { noteMove };
}

function describeStart({ locks, plugins, startDeadlines }: AppCore): ProblemFacts | undefined {
  if (!locks.held.size) return undefined;
  const waiting = firstFew(startDeadlines.describeWaiting({ isBrief: true }));
  const [owner, ...otherOwners] = new Set(Array.from(locks.held, ({ plugin }) => plugin));
  return {
    code: "start.slow",
    message: `The start is waiting for ${waiting.join("; ")}`,
    service: otherOwners.length ? undefined : owner,
    affects: Array.from(plugins.blocked, ({ node }) => node.name),
  };
}

function describeStop({ shutdown, waits }: AppCore): ProblemFacts | undefined {
  const waiting = firstFew(waits.describe()).map((text) => text[0]!.toLowerCase() + text.slice(1));
  if (!waiting.length) return undefined;
  const { plugin, timeLeft } = waits.oldest;
  const soonest = Math.min(timeLeft ?? Infinity, shutdown.timeLeft ?? Infinity);
  return {
    code: "stop.slow",
    message: `The stop is waiting for ${waiting.join("; ")}`,
    service: plugin,
    affects: shutdown.cleanups.waitingNames,
    ...(soonest < Infinity && { next: "The wait is given up", nextAt: Date.now() + soonest }),
  };
}
