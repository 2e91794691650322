import { ageOf } from "../../../machines/clock.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { quoteName } from "../../app/lifecycle/describeLocks.js";
import { isStarting } from "../../app/lifecycle/states.js";
import { followFamily } from "./followFamily.js";

const SLOW_START = 2000;

/** Says, once for the app and once for each sub-app, what a start of over 2 s is waiting for. */
export function announceSlowStarts(root: AppControl, announce: (text: string) => void): void {
  followFamily(root, (member) => {
    if (!isStarting(member.state) && !member.isStartingLate) return;
    const speak = (): void => {
      if (isWaiting(member) && !root.abort.reason) announce(describeStart(member, root));
    };
    const age = member.isStartingLate ? 0 : ageOf(member.context.beganTick);
    member.background.timer(speak, Math.max(0, SLOW_START - age), "never");
  });
}

/** The sub-apps, at any depth, whose start is waiting for something. */
export function waitingSubApps(root: AppControl): AppControl[] {
  return [...root.family()].filter((member) => member !== root && isWaiting(member));
}

/** What an app's start is waiting for, in masked words. */
export function describeStart(member: AppControl, root: AppControl): string {
  const subject =
    member === root ? "Still" : `Sub-app ${quoteName(member.name, member.secrets.masker)} is still`;
  return `${subject} starting. Waiting for:${member.startDeadlines.describeWaiting()}`;
}

function isWaiting({ state, isStartingLate, abort, locks }: AppControl): boolean {
  return (isStarting(state) || isStartingLate) && !abort.reason && locks.held.size > 0;
}
