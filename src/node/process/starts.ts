import { tick } from "../../../machines/clock.js";
import { own } from "../../../machines/config/Table.js";
import { LONGEST_TIMER } from "../../../machines/timeouts.js";
import { allowLateStart, type AppControl } from "../../app/api/AppControl.js";
import { Deadline, type Limit } from "../../app/base/Deadline.js";
import { nextTask } from "../../app/base/nextTask.js";
import { bullets, SlowWork } from "../../app/base/SlowWork.js";
import { quoteName } from "../../app/lifecycle/describeLocks.js";
import { nextEntry } from "../../app/lifecycle/LateStart.js";
import { unfinished } from "../../app/shutdown/StopWaits.js";

/** Resolves when the app has started, late plugins too, and its early checks have passed. Otherwise it never does. */
export async function awaitStart(
  control: AppControl,
  fail: (error: unknown) => void,
): Promise<void> {
  const { background, context, secrets, services, shutdown, state } = control;
  const since = state === "running" ? tick() : context.beganTick;
  allowLateStart(control.app).begin();
  await control.whenStarted();

  const unproven = (): string[] =>
    [...services.values()].flatMap((service) => {
      if (service.awaits() !== "earlyChecks") return [];
      const why = secrets.masker.message(service.status.checks.find(({ error }) => error)?.error);
      return `a check of service ${quoteName(service.status.name, secrets.masker)}${why && `: ${why}`}`;
    });
  if (!unproven().length) return;
  const limit = shutdown.limitOf("startTimeout");
  const giveUp = (passed: Limit): void =>
    fail(unfinished("The start", passed, `Still waiting for:${bullets(unproven())}`));
  const deadline = new Deadline(background, limit && { ...limit, since }, giveUp);
  const slow = new SlowWork(control, () => ({
    code: "start.slow",
    message: `The start is waiting for ${unproven().join("; ")}`,
  }));
  slow.begin();
  await waitWhile(control, () => unproven().length > 0);
  deadline.cancel();
  slow.end();
  if (control.hasGivenUp) await new Promise(() => {});
}

/** Resolves when each optional service is up or has failed once, or when the app gives up. */
export function awaitFirstAttempts(root: AppControl): Promise<void> {
  const services = () => [...root.family()].flatMap((member) => [...member.services.values()]);
  return waitWhile(root, () => services().some((one) => one.awaits() === "firstAttempt"));
}

/** It keeps the process alive, which the timers of checks and of attempts do not. */
async function waitWhile(root: AppControl, isPending: () => boolean): Promise<void> {
  const keepAlive = setInterval(() => {}, LONGEST_TIMER);
  while (isPending() && !root.hasGivenUp) {
    await nextEntry(Array.from(root.family(), ({ journal }) => journal));
    await new Promise<void>(nextTask);
  }
  clearInterval(keepAlive);
}

/** The sub-apps, at any depth, whose start is waiting for something. */
export function waitingSubApps(root: AppControl): AppControl[] {
  return [...root.family()].filter(
    (member) => member !== root && member.startDeadlines.isUnderWay && member.locks.held.size > 0,
  );
}

/** A start that never ends may be waiting for a sub-app's, of which its own error knows nothing. */
export function describeWaitingSubApps(root: AppControl, error: unknown): string {
  const code = own(error, "code");
  const isOverdue = code === "APPCORE_TIMEOUT" || code === "APPCORE_STUCK";
  if (!isOverdue || root.errors.failures.at(-1)?.phase !== "start") return "";
  return waitingSubApps(root)
    .map(({ name, secrets, startDeadlines }) => {
      const waiting = bullets(startDeadlines.describeWaiting());
      return `\nSub-app ${quoteName(name, secrets.masker)} is still starting. Waiting for:${waiting}`;
    })
    .join("");
}
