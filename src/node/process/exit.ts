import type { AppcoreError } from "../../../machines/AppcoreError.js";
import { tick } from "../../../machines/clock.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { Deadline, type Limit } from "../../app/base/Deadline.js";
import { describeLocks } from "../../app/lifecycle/describeLocks.js";
import type { Lock } from "../../app/lifecycle/Locks.js";
import { unfinished } from "../../app/shutdown/StopWaits.js";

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
export function awaitHooks(control: AppControl): Promise<AppcoreError | undefined> {
  const family = [...control.family()];
  const pending = (): Lock[] =>
    family.flatMap(({ locks }) =>
      [...locks.held].filter(({ state }) => LAST_STATES.includes(state)),
    );

  return new Promise((resolve) => {
    const giveUp = (passed?: Limit): void => {
      const hooks = describeLocks(pending(), control.secrets.masker);
      resolve(unfinished("A hook", passed, `Still waiting for:${hooks}`));
    };
    const check = (): void => {
      if (!pending().length) resolve(undefined);
    };

    new Deadline(control.background, lastStepLimit(control), giveUp);
    process.once("beforeExit", () => giveUp());
    for (const { journal } of family) journal.subscribe(check);
    check();
  });
}

/** Resolves when Node has nothing left to do, or after 500 ms, or after `timeLeft` if that is less. */
export function linger(timeLeft = Infinity): Promise<unknown> {
  return new Promise((done) => {
    process.once("beforeExit", done);
    setTimeout(done, Math.min(LINGER, timeLeft)).unref();
    // Node emits `beforeExit` again only if its loop has had more work.
    setImmediate(() => {});
  });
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
