import type { AppcoreError } from "../../../machines/AppcoreError.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { describeLocks } from "../../app/lifecycle/describeLocks.js";
import type { Lock } from "../../app/lifecycle/Locks.js";
import { unfinished, type Limit } from "../../app/shutdown/StopWaits.js";
import { lastStepDeadline } from "./deadlines.js";

const LAST_STATES: unknown[] = ["fail", "stopping", "stopped"];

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

    const deadline = lastStepDeadline(control);
    if (deadline) control.background.timer(() => giveUp(deadline.limit), deadline.ms);
    process.once("beforeExit", () => giveUp());
    for (const { journal } of family) journal.subscribe(check);
    check();
  });
}
