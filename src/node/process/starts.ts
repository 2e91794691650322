import { tick } from "../../../machines/clock.js";
import { LONGEST_TIMER } from "../../../machines/timeouts.js";
import { allowLateStart, type AppControl } from "../../app/api/AppControl.js";
import type { ServiceRecord } from "../../app/base/ServiceStatus.js";
import { bullets } from "../../app/base/SlowWork.js";
import { quoteName } from "../../app/lifecycle/describeLocks.js";
import { unfinished } from "../../app/shutdown/StopWaits.js";
import { awaitStep, waitWhile } from "./waits.js";

/**
 * Resolves when the app has started, late plugins too, and its early checks have passed. It rejects if
 * those miss `startTimeout`, and never settles if the start fails in another way.
 */
export async function awaitStart(control: AppControl): Promise<void> {
  const { secrets, services, shutdown, startDeadlines, state } = control;
  const since = state === "running" ? tick() : startDeadlines.beganTick;
  allowLateStart(control.app).begin();
  await control.whenStarted();

  const describe = (): string[] =>
    [...services.values()].flatMap((service) => {
      if (service.awaits() !== "earlyChecks") return [];
      const why = secrets.masker.message(service.status.checks.find(({ error }) => error)?.error);
      return `a check of service ${quoteName(service.status.name, secrets.masker)}${why && `: ${why}`}`;
    });
  if (!describe().length) return;
  const timeout = shutdown.limitOf("startTimeout");
  const limit = timeout && { ...timeout, since };
  const proven = stayAliveWhile(control, () => describe().length > 0);
  const passed = await awaitStep(control, proven, { before: "start", limit, describe });
  if (passed) throw unfinished("The start", passed, `Still waiting for:${bullets(describe())}`);
  if (control.hasGivenUp) await new Promise(() => {});
}

/** Resolves when each optional service is up or has failed once, or when the app gives up. */
export function awaitFirstAttempts(root: AppControl): Promise<void> {
  return stayAliveWhile(root, () =>
    servicesOf(root).some((one) => one.awaits() === "firstAttempt"),
  );
}

/** Those of sub-apps too. */
export function servicesOf(root: AppControl): ServiceRecord[] {
  return [...root.family()].flatMap((member) => [...member.services.values()]);
}

/** The timers of checks and of attempts keep no process alive. */
async function stayAliveWhile(root: AppControl, isPending: () => boolean): Promise<void> {
  const keepAlive = setInterval(() => {}, LONGEST_TIMER);
  await waitWhile(root, () => isPending() && !root.hasGivenUp);
  clearInterval(keepAlive);
}

/** The sub-apps, at any depth, whose start is waiting for something. */
export function waitingSubApps(root: AppControl): AppControl[] {
  return [...root.family()].filter(
    (member) => member !== root && member.startDeadlines.isUnderWay && member.locks.held.size > 0,
  );
}
