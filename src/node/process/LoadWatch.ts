import type { AppControl } from "../../app/api/AppControl.js";
import { Deadline } from "../../app/base/Deadline.js";
import { followPendingLoads, type PendingLoad } from "../load/pendingLoads.js";
import { announceSlowStart } from "./starts.js";

interface LoadListener {
  /** `text` is masked. */
  onSlow(text: string): void;
  /** The load has passed its `startTimeout` or, without one given here, is stuck. */
  onUnfinished(control: AppControl, timeout?: number): void;
}

/** Keeps the time of each `prepare` that is loading, while `run` has only the promise of an app. */
export class LoadWatch {
  readonly #listener: LoadListener;
  readonly #loads = new Map<PendingLoad, { deadline: Deadline; cancelNotice: () => void }>();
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
    const timers = this.#loads.get(load) ?? {
      deadline: new Deadline(
        control.background,
        undefined,
        ({ ms }) => this.#listener.onUnfinished(control, ms),
        "never",
      ),
      cancelNotice: announceSlowStart(control, control, (text) => this.#listener.onSlow(text)),
    };
    this.#loads.set(load, timers);
    // Set at each step, since `.env` may change it.
    const key = "lifecycle.startTimeout";
    timers.deadline.moveTo(startTimeout ? { ms: startTimeout, key, since } : undefined);
  }

  #forget(load: PendingLoad): void {
    const timers = this.#loads.get(load);
    this.#loads.delete(load);
    timers?.deadline.cancel();
    timers?.cancelNotice();
  }
}
