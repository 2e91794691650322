import type { AppControl } from "../../app/api/AppControl.js";
import { Deadline, type Limit } from "../../app/base/Deadline.js";
import { nextTask } from "../../app/base/nextTask.js";
import { SlowWork } from "../../app/base/SlowWork.js";
import { nextEntry } from "../../app/lifecycle/LateStart.js";

/** A wait of `run`'s own, before it resolves or before the exit. */
interface Step {
  before: "start" | "exit";
  limit: Limit | undefined;
  /** What is still waited for, in masked words. */
  describe: () => string[];
}

/** Waits for `work`, which is a problem if it takes long. Resolves to the limit if that passes first. */
export async function awaitStep(
  control: AppControl,
  work: Promise<unknown>,
  { before, limit, describe }: Step,
): Promise<Limit | undefined> {
  const slow = new SlowWork(control, () => ({
    code: before === "start" ? "start.slow" : "stop.slow",
    message: `The ${before} is waiting for ${describe().join("; ")}`,
  }));
  slow.begin();
  const passed = await new Promise<Limit | undefined>((resolve) => {
    const deadline = new Deadline(control.background, limit, resolve, "never");
    void work.then(() => resolve(undefined)).finally(() => deadline.cancel());
  });
  slow.end();
  return passed;
}

/** Asks again after each event of the app or its sub-apps. It keeps no process alive. */
export async function waitWhile(root: AppControl, isPending: () => boolean): Promise<void> {
  while (isPending()) {
    await nextEntry(Array.from(root.family(), ({ journal }) => journal));
    await new Promise<void>(nextTask);
  }
}
