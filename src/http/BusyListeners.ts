import { ageOf } from "../../machines/clock.js";
import type { StopBudget } from "./StopBudget.js";

/** Listeners that never settle must not fill the memory. Past this many, the oldest is forgotten. */
const MAX_REMEMBERED = 10_000;

/** A listener whose promise is still pending, although its request is over for the client. */
export interface BusyListener {
  /** The method and the path. It is not masked. */
  readonly request: string;
  readonly ending: "answered" | "clientLeft" | "endedByStop";
  readonly isEventStream: boolean;
  /** The `tick()` at which the request ended. */
  readonly since: number;
}

/** A stop waits for these listeners, because they may still use what their service needs. */
export class BusyListeners {
  readonly #listeners = new Set<BusyListener>();

  get all(): BusyListener[] {
    return [...this.#listeners];
  }

  add(listener: BusyListener): void {
    const listeners = this.#listeners.add(listener);
    if (listeners.size > MAX_REMEMBERED) listeners.delete(listeners.values().next().value!);
  }

  delete(listener: BusyListener): void {
    this.#listeners.delete(listener);
  }

  /**
   * Stops waiting for those that have had their time, and returns them. If a client has left, its
   * listener's time counts from that moment, even if that was before the stop.
   */
  removeExpired({ grace, limit, isNearlyOver }: StopBudget): BusyListener[] {
    const expired = this.all.filter(({ ending, isEventStream, since }) => {
      if (ending === "endedByStop") return ageOf(since) >= grace;
      // The listener of an event stream may have been written never to return.
      return (isEventStream && isNearlyOver) || (ending === "clientLeft" && ageOf(since) >= limit);
    });
    for (const listener of expired) this.delete(listener);
    return expired;
  }
}
