import type { AppControl } from "../../app/api/AppControl.js";
import { Deadline, type Limit } from "../../app/base/Deadline.js";
import { followPendingLoads, type PendingLoad } from "../load/pendingLoads.js";

interface LoadListener {
  onStep(control: AppControl): void;
  /** The load has passed its `startTimeout` or, without one given here, is stuck. */
  onUnfinished(control: AppControl, timeout?: number): void;
}

/** Keeps the time of each `prepare` that is loading, while `run` has only the promise of an app. */
export class LoadWatch {
  readonly #listener: LoadListener;
  readonly #loads = new Map<PendingLoad, Deadline>();
  readonly #unfollow: () => void;

  constructor(listener: LoadListener) {
    this.#listener = listener;
    this.#unfollow = followPendingLoads((load) => this.#onStep(load));
  }

  /** Gives up on a load as stuck. False if there is none. */
  giveUp(): boolean {
    const [load] = this.#loads.keys();
    if (load) this.#listener.onUnfinished(load.control);
    return load !== undefined;
  }

  close(): void {
    this.#unfollow();
    for (const load of this.#loads.keys()) this.#forget(load);
  }

  #onStep(load: PendingLoad): void {
    const { control, since, step, startTimeout } = load;
    if (step === undefined) return this.#forget(load);
    this.#listener.onStep(control);
    const onPassed = ({ ms }: Limit): void => this.#listener.onUnfinished(control, ms);
    const deadline =
      this.#loads.get(load) ?? new Deadline(control.background, undefined, onPassed, "never");
    this.#loads.set(load, deadline);
    // Set at each step, since `.env` may change it.
    const key = "lifecycle.startTimeout";
    deadline.moveTo(startTimeout ? { ms: startTimeout, key, since } : undefined);
  }

  #forget(load: PendingLoad): void {
    this.#loads.get(load)?.cancel();
    this.#loads.delete(load);
  }
}
