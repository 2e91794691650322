import { AppcoreError } from "../../../machines/AppcoreError.js";
import { readTimeout } from "../../../machines/timeouts.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { describeLocks } from "../../app/lifecycle/describeLocks.js";
import type { Lock } from "../../app/lifecycle/Locks.js";

const LAST_STATES: unknown[] = ["fail", "stopping", "stopped"];

/**
 * `stop()` waits for no hook, but an exit would cut one short, such as one that sends a crash
 * report. Resolves when those of the last states have settled, or else with the error to report.
 */
export function awaitHooks(control: AppControl): Promise<AppcoreError | undefined> {
  const pending = (): Lock[] =>
    [...control.locks.held].filter(({ state }) => LAST_STATES.includes(state));
  return new Promise((resolve) => {
    const giveUp = (code: "APPCORE_TIMEOUT" | "APPCORE_STUCK", why: string): void =>
      resolve(
        new AppcoreError(
          code,
          `A hook did not finish ${why}:${describeLocks(pending(), control.secrets.masker)}`,
        ),
      );
    const check = (): void => {
      if (!pending().length) resolve(undefined);
    };

    const timeout = readTimeout(control.config.stored, "stopTimeout");
    if (timeout) {
      control.background.timer(() => giveUp("APPCORE_TIMEOUT", `within ${timeout} ms`), timeout);
    }
    process.once("beforeExit", () => giveUp("APPCORE_STUCK", "and never can"));
    control.journal.subscribe(check);
    check();
  });
}
