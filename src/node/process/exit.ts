import { tick } from "../../../machines/clock.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { timeLeftOf, type Limit } from "../../app/base/Deadline.js";
import { bullets } from "../../app/base/SlowWork.js";
import { describeLock, quoteName } from "../../app/lifecycle/describeLocks.js";
import { unfinished } from "../../app/shutdown/StopWaits.js";
import { HEADINGS, type FailureWatch } from "./FailureWatch.js";
import type { Reporter } from "./Reporter.js";
import { servicesOf } from "./starts.js";
import { awaitStep, waitWhile } from "./waits.js";

export const DEFAULT_DEADLINES = { startTimeout: 30_000, stopTimeout: 10_000 };

const LAST_STATES: unknown[] = ["fail", "stopping", "stopped"];

/** How long work that the cleanups left behind may go on, such as a logger's last writes. */
const LINGER = 500;

/** The steps from the last cleanup to the end of the process. There is no app if its load has failed. */
export async function exit(
  control: AppControl | undefined,
  failures: FailureWatch,
  reporter: Reporter,
): Promise<never> {
  if (control) await awaitHooks(control, failures);
  // A hook may use the channel to a parent, as a cluster's worker has. By itself that is no work.
  process.channel?.unref();
  // A program that waits for the stop may go on after it. `actor.stop()`, which we call, is no wait.
  if (control?.shutdown.timesAwaited && !process.exitCode) await awaitProgram(control, failures);
  else await linger(control?.shutdown.timeLeft);
  if (control) failForEarlierCleanups(control, reporter);
  if (!(await flushOutput(control))) {
    process.exitCode ||= 1;
    reporter.notice("Some output is lost, because its reader did not take it in time.");
  }
  process.exit();
}

/**
 * The process has run out of work, but that may be only because the work has failed. A program that has
 * asked for a service and gone on without it has lost nothing.
 */
export function failForLostWorkers(root: AppControl, reporter: Reporter): void {
  const names = servicesOf(root)
    .filter((one) => one.status.state === "failed" && one.isThereForItself() && !one.wasMissed)
    .map(({ status }) => quoteName(status.name, root.secrets.masker));
  if (names.length) failBecause(`optional service ${names.join(", ")} has failed`, reporter);
}

/** A cleanup that fails in a refresh or a restart ends no process, but it may have lost work. */
function failForEarlierCleanups(root: AppControl, reporter: Reporter): void {
  const names = [...root.family()].flatMap(
    (one) => one.serviceHost?.describeFailedCleanups() ?? [],
  );
  if (names.length) failBecause(`a cleanup of ${names.join(", ")} failed earlier`, reporter);
}

/** For lost work that no report has told of. `reason` must be masked. */
function failBecause(reason: string, reporter: Reporter): void {
  if (process.exitCode) return;
  process.exitCode = 1;
  reporter.notice(`The exit code is 1, because ${reason}.`);
}

/** `stop()` waits for no hook, but an exit would cut one short, such as one that sends a crash report. */
async function awaitHooks(control: AppControl, failures: FailureWatch): Promise<void> {
  const describe = (): string[] =>
    [...control.family()]
      .flatMap(({ locks }) => [...locks.held].filter(({ state }) => LAST_STATES.includes(state)))
      .map((lock) => describeLock(lock, control.secrets.masker));
  const step = { before: "exit", limit: lastStepLimit(control), describe } as const;
  const settled = waitWhile(control, () => describe().length > 0);
  const passed = await awaitStep(control, Promise.race([settled, idle()]), step);
  const waiting = `Still waiting for:${bullets(describe())}`;
  if (describe().length) failures.report(HEADINGS.stop, unfinished("A hook", passed, waiting));
}

/** Lets the program go on after the stop, and reports it if it has not ended in time. */
async function awaitProgram(control: AppControl, failures: FailureWatch): Promise<void> {
  const step = { before: "exit", limit: lastStepLimit(control), describe: openResources } as const;
  const passed = await awaitStep(control, idle(), step);
  const open = `Await it, or close it in a cleanup. Still open:${bullets(openResources())}`;
  if (passed) failures.report(HEADINGS.exit, unfinished("The work after the stop", passed, open));
}

/** Resolves when Node has nothing left to do, or after 500 ms, or after `timeLeft` if that is less. */
function linger(timeLeft = Infinity): Promise<unknown> {
  const timeUp = new Promise((done) => setTimeout(done, Math.min(LINGER, timeLeft)).unref());
  return Promise.race([idle(), timeUp]);
}

/** Waits until the output is written, which for a pipe needs its reader. False if time ran out. */
function flushOutput(control: AppControl | undefined): Promise<boolean> {
  const timeout = control ? timeLeftOf(lastStepLimit(control)) : DEFAULT_DEADLINES.stopTimeout;
  const flush = (stream: NodeJS.WriteStream): Promise<unknown> =>
    new Promise((done) => stream.once("error", done).write("", done));
  return new Promise((resolve) => {
    if (timeout !== undefined) setTimeout(resolve, timeout, false);
    void Promise.all([flush(process.stdout), flush(process.stderr)]).then(() => resolve(true));
  });
}

/** The limit for a step after the cleanups: `stopTimeout`, or what is left of `shutdownTimeout`. */
function lastStepLimit({ shutdown }: AppControl): Limit | undefined {
  const step = shutdown.limitOf("stopTimeout");
  const whole = shutdown.limitOf("shutdownTimeout");
  const left = shutdown.timeLeft ?? Infinity;
  const isSooner = whole && left < (step?.ms ?? Infinity);
  return isSooner ? { ...whole, since: tick() + left - whole.ms } : step;
}

function idle(): Promise<unknown> {
  // Node emits `beforeExit` again only if its loop has had more work.
  setImmediate(() => {});
  return new Promise((done) => process.once("beforeExit", done));
}

/** What keeps Node's event loop alive, by Node's names: `2 Timeout`. */
function openResources(): string[] {
  const counts = new Map<string, number>();
  const count = (kind: string, by: number): unknown =>
    counts.set(kind, (counts.get(kind) ?? 0) + by);
  for (const kind of process.getActiveResourcesInfo()) count(kind, 1);
  // Node lists the standard outputs too, although they keep no process alive.
  for (const output of [process.stdout, process.stderr]) {
    if ("unref" in output) count(output.isTTY ? "TTYWrap" : "PipeWrap", -1);
  }
  return [...counts].filter(([, left]) => left > 0).map(([kind, left]) => `${left} ${kind}`);
}
