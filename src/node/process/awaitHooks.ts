import { AppcoreError } from "../../../machines/AppcoreError.js";
import { readTimeout } from "../../../machines/timeouts.js";
import type { Core } from "../../app/Core.js";
import { describeLocks, type Lock } from "../../app/lifecycle/Locks.js";

/** The labels of the locks that `Hooks` takes for an app that is winding down. */
const LAST_HOOK = /^(fail|stopping|stopped) hook$/;

/**
 * `stop()` waits for no hook, but an exit would cut one short, such as one that sends a crash
 * report. Resolves when those of the last states have settled, or else with the error to report.
 */
export function awaitHooks(core: Core): Promise<AppcoreError | undefined> {
  const pending = (): Lock[] => [...core.locks.held].filter(({ label }) => LAST_HOOK.test(label));
  return new Promise((resolve) => {
    const giveUp = (code: "APPCORE_TIMEOUT" | "APPCORE_STUCK", why: string): void =>
      resolve(new AppcoreError(code, `A hook did not finish ${why}:${describeLocks(pending())}`));
    const check = (): void => {
      if (!pending().length) resolve(undefined);
    };

    const timeout = readTimeout(core.config, "stopTimeout");
    if (timeout) {
      core.background.timer(() => giveUp("APPCORE_TIMEOUT", `within ${timeout} ms`), timeout);
    }
    process.once("beforeExit", () => giveUp("APPCORE_STUCK", "and never can"));
    core.journal.listeners.add(check);
    check();
  });
}
