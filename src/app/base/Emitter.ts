import { assertCallback } from "../../../machines/AppcoreError.js";

export type EventName = string | symbol;
// oxlint-disable-next-line typescript/no-explicit-any -- programs emit events of their own
export type Listener = (...args: any[]) => unknown;

interface Entry {
  listener: Listener;
  once: boolean;
}

/** Node's emitter in small, for browsers too, and with no limit on listeners. */
export class Emitter {
  readonly #entries = new Map<EventName, Set<Entry>>();

  add(name: EventName, listener: Listener, once: boolean, first = false): void {
    assertCallback(listener, once ? "once" : "on");
    const entry = { listener, once };
    const entries = this.#entries.get(name) ?? new Set();
    this.#entries.set(name, first ? new Set([entry, ...entries]) : entries.add(entry));
  }

  /** Like Node's, it removes only the latest registration of a listener. */
  remove(name: EventName, listener: Listener): void {
    assertCallback(listener, "off");
    const entry = this.#list(name).findLast((candidate) => candidate.listener === listener);
    if (entry) this.#drop(name, entry);
  }

  clear(name?: EventName): void {
    if (name === undefined) this.#entries.clear();
    else this.#entries.delete(name);
  }

  listeners(name: EventName): Listener[] {
    return this.#list(name).map((entry) => entry.listener);
  }

  /** Hands each listener to `call`, which decides what a throw means. False if there is none. */
  emit(name: EventName, call: (listener: Listener) => void): boolean {
    const entries = this.#list(name);
    for (const entry of entries) {
      if (!entry.once || this.#drop(name, entry)) call(entry.listener);
    }
    return entries.length > 0;
  }

  #list(name: EventName): Entry[] {
    return [...(this.#entries.get(name) ?? [])];
  }

  #drop(name: EventName, entry: Entry): boolean {
    const entries = this.#entries.get(name);
    const dropped = entries?.delete(entry) ?? false;
    if (!entries?.size) this.#entries.delete(name);
    return dropped;
  }
}
