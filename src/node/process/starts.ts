import { AppcoreError } from "../../../machines/AppcoreError.js";
import { ageOf, tick } from "../../../machines/clock.js";
import { own } from "../../../machines/config/Table.js";
import { sendInternal } from "../../../machines/internalEvents.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { Deadline } from "../../app/base/Deadline.js";
import { nextTask } from "../../app/base/nextTask.js";
import { quoteName } from "../../app/lifecycle/describeLocks.js";
import { isStarting } from "../../app/lifecycle/states.js";

const SLOW_START = 2000;

const LATE_PLUGIN =
  "The app had moved on to running before all of its plugins were added, so its ready and " +
  "running hooks did not wait for them. run() does. To avoid this, add plugins with no await " +
  "after Appcore() or prepare(), or give them to prepare() as its option plugins.";

/**
 * Resolves when the app has started, and never if it does not. An `await` between making an app and
 * adding its plugins lets it reach `running` without them. Those are waited for too, with a warning.
 */
export function awaitStart(
  control: AppControl,
  warn: (warning: AppcoreError) => void,
): Promise<unknown> {
  const { app, locks, state } = control;
  const isLate = state === "running" && (locks.isHoldingStart || hasStartFailed(control));
  if (!isLate) return new Promise((resolve) => app.running(resolve));
  warn(new AppcoreError("APPCORE_LATE_PLUGIN", LATE_PLUGIN));
  sendInternal(app.actor, { type: "begin" });
  return new Promise<void>((resolve) => followLateStart(control, resolve));
}

/** Whether a late start is under way, and can still succeed. */
export function isWaitingLate(control: AppControl): boolean {
  return control.isStartingLate && !hasStartFailed(control);
}

/** Says once what a start of over 2 s is waiting for. Returns the canceller. */
export function announceSlowStart(
  member: AppControl,
  root: AppControl,
  announce: (text: string) => void,
): () => void {
  const speak = (): void => {
    if (isWaiting(member) && !root.hasGivenUp) announce(describeStart(member, root));
  };
  const age = member.isStartingLate ? 0 : ageOf(member.context.beganTick);
  return member.background.timer(speak, Math.max(0, SLOW_START - age), "never");
}

/** The sub-apps, at any depth, whose start is waiting for something. */
export function waitingSubApps(root: AppControl): AppControl[] {
  return [...root.family()].filter((member) => member !== root && isWaiting(member));
}

/** A start that never ends may be waiting for a sub-app's, of which its own error knows nothing. */
export function describeWaitingSubApps(root: AppControl, error: unknown): string {
  const code = own(error, "code");
  const isOverdue = code === "APPCORE_TIMEOUT" || code === "APPCORE_STUCK";
  if (!isOverdue || root.errors.failures.at(-1)?.phase !== "start") return "";
  return waitingSubApps(root)
    .map((member) => `\n${describeStart(member, root)}`)
    .join("");
}

function followLateStart(control: AppControl, onStarted: () => void): void {
  const { app, background, journal, locks, shutdown, startDeadlines } = control;
  const since = tick();
  const isPending = (): boolean => isWaitingLate(control) && locks.isHoldingStart;
  const deadline = new Deadline(background, undefined, ({ ms }) => {
    if (isPending()) startDeadlines.giveUp(ms);
  });
  let dueCheck: unknown = nextTask(check);
  // Check a task later: when a plugin is recorded as started, those that need it have not begun.
  const unsubscribe = journal.subscribe(() => (dueCheck ??= nextTask(check)));

  function check(): void {
    dueCheck = undefined;
    // Read afresh, since a late plugin may load another `startTimeout`.
    const limit = shutdown.limitOf("startTimeout");
    if (isPending()) return deadline.moveTo(limit && { ...limit, since });
    deadline.cancel();
    unsubscribe();
    if (!isWaitingLate(control)) return;
    sendInternal(app.actor, { type: "settle" });
    onStarted();
  }
}

function hasStartFailed({ errors }: AppControl): boolean {
  return errors.failures.some(({ phase }) => phase === "start");
}

/** What an app's start is waiting for, in masked words. */
function describeStart(member: AppControl, root: AppControl): string {
  const subject =
    member === root ? "Still" : `Sub-app ${quoteName(member.name, member.secrets.masker)} is still`;
  return `${subject} starting. Waiting for:${member.startDeadlines.describeWaiting()}`;
}

function isWaiting({ state, isStartingLate, hasGivenUp, locks }: AppControl): boolean {
  return (isStarting(state) || isStartingLate) && !hasGivenUp && locks.held.size > 0;
}
