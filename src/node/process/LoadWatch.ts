import type { AppControl } from "../../app/api/AppControl.js";
import { Deadline } from "../../app/base/Deadline.js";
import { followPendingLoads, type PendingLoad } from "../load/pendingLoads.js";
import type { Reporter } from "./Reporter.js";

/** Keeps the time of each `prepare` that is loading, while `run` has only the promise of an app. */
export class LoadWatch {
  readonly #deadlines = new Map<PendingLoad, Deadline>();
  readonly #adopt: (control: AppControl) => unknown;
  readonly #unfollow: () => void;

  /** `adopt` gets the app of a load that does not end, whose start then fails as any start would. */
  constructor(reporter: Reporter, adopt: (control: AppControl) => unknown) {
    this.#adopt = adopt;
    this.#unfollow = followPendingLoads((load) => {
      const { control, since, step, startTimeout: ms } = load;
      this.#deadlines.get(load)?.cancel();
      if (step === undefined) return void this.#deadlines.delete(load);
      reporter.followProblems(control);
      // Set at each step, since `.env` may change it.
      const limit = ms ? { ms, key: "lifecycle.startTimeout", since } : undefined;
      const giveUp = (): void => this.#fail(control, ms);
      this.#deadlines.set(load, new Deadline(control.background, limit, giveUp, "never"));
    });
  }

  /** Gives up on a load as stuck. False if there is none. */
  giveUp(): boolean {
    const [load] = this.#deadlines.keys();
    if (load) this.#fail(load.control, undefined);
    return load !== undefined;
  }

  close(): void {
    this.#unfollow();
    for (const deadline of this.#deadlines.values()) deadline.cancel();
    this.#deadlines.clear();
  }

  #fail(control: AppControl, timeout: number | undefined): void {
    this.#adopt(control);
    control.startDeadlines.giveUp(timeout);
  }
}
