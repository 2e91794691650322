import type { AppcoreError } from "../../../machines/AppcoreError.js";
import { tick } from "../../../machines/clock.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { Deadline, type Limit } from "../../app/base/Deadline.js";
import { bullets, SLOW_AFTER } from "../../app/base/SlowWork.js";
import { describeLock } from "../../app/lifecycle/describeLocks.js";
import { unfinished } from "../../app/shutdown/StopWaits.js";
import type { Reporter } from "./Reporter.js";

const LAST_STATES: unknown[] = ["fail", "stopping", "stopped"];

/** How long work that the cleanups left behind may go on, such as a logger's last writes. */
const LINGER = 500;

/** How a write fails when its reader has gone: a closed pipe, socket or terminal. */
const READER_GONE: unknown[] = ["EPIPE", "ECONNRESET", "EIO", "EOF"];

/** Makes a lost reader of standard output a reason to call `onGone`, and no uncaught error. */
export function onReaderGone(onGone: () => void): void {
  // First in line, so that a listener added by `once` is still there to be counted.
  process.stdout.prependListener("error", (error: NodeJS.ErrnoException) => {
    if (process.stdout.listenerCount("error") > 1) return;
    if (READER_GONE.includes(error.code)) onGone();
    else throw error;
  });
  // With standard error closed, each report would itself be an uncaught error.
  process.stderr.on("error", () => {});
}

/** The limit for a step after the cleanups: `stopTimeout`, or what is left of `shutdownTimeout`. */
export function lastStepLimit({ shutdown }: AppControl): Limit | undefined {
  const step = shutdown.limitOf("stopTimeout");
  const whole = shutdown.limitOf("shutdownTimeout");
  const left = shutdown.timeLeft ?? Infinity;
  const isSooner = whole && left < (step?.ms ?? Infinity);
  return isSooner ? { ...whole, since: tick() + left - whole.ms } : step;
}

/**
 * `stop()` waits for no hook, but an exit would cut one short, such as one that sends a crash
 * report. Resolves when those of the last states have settled, or else with the error to report.
 */
export async function awaitHooks(
  control: AppControl,
  reporter: Reporter,
): Promise<AppcoreError | undefined> {
  const family = [...control.family()];
  const pending = (): string[] =>
    family
      .flatMap(({ locks }) => [...locks.held].filter(({ state }) => LAST_STATES.includes(state)))
      .map((lock) => describeLock(lock, control.secrets.masker));
  const settled = new Promise<void>((resolve) => {
    const check = (): unknown => pending().length || resolve();
    for (const { journal } of family) journal.subscribe(check);
    check();
  });
  const passed = await awaitLastStep(control, reporter, Promise.race([settled, idle()]), pending);
  const left = pending();
  return left.length
    ? unfinished("A hook", passed, `Still waiting for:${bullets(left)}`)
    : undefined;
}

/** Lets the program go on after the stop. Resolves to an error if it has not ended in time. */
export async function awaitProgram(
  control: AppControl,
  reporter: Reporter,
): Promise<AppcoreError | undefined> {
  const passed = await awaitLastStep(control, reporter, idle(), openResources);
  const open = `Await it, or close it in a cleanup. Still open:${bullets(openResources())}`;
  return passed && unfinished("The work after the stop", passed, open);
}

/** Resolves when Node has nothing left to do, or after 500 ms, or after `timeLeft` if that is less. */
export function linger(timeLeft = Infinity): Promise<unknown> {
  const timeUp = new Promise((done) => setTimeout(done, Math.min(LINGER, timeLeft)).unref());
  return Promise.race([idle(), timeUp]);
}

/** Waits for `work`, and says what for if that takes long. Resolves to the limit if that passes first. */
function awaitLastStep(
  control: AppControl,
  reporter: Reporter,
  work: Promise<unknown>,
  describe: () => string[],
): Promise<Limit | undefined> {
  const speak = (): void => reporter.notice(`The exit is waiting for ${describe().join("; ")}.`);
  const cancelNotice = control.background.timer(speak, SLOW_AFTER, "never");
  return new Promise<Limit | undefined>((resolve) => {
    new Deadline(control.background, lastStepLimit(control), resolve, "never");
    void work.then(() => resolve(undefined));
  }).finally(cancelNotice);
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

/** Waits until the output is written, which for a pipe needs its reader. False if time ran out. */
export function flushOutput(timeout: number | undefined): Promise<boolean> {
  const flush = (stream: NodeJS.WriteStream): Promise<unknown> =>
    new Promise((done) => stream.once("error", done).write("", done));
  return new Promise((resolve) => {
    if (timeout !== undefined) setTimeout(resolve, timeout, false);
    void Promise.all([flush(process.stdout), flush(process.stderr)]).then(() => resolve(true));
  });
}
