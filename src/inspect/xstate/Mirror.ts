import { Immer } from "immer";
import { pathToStateValue, type StateValue } from "xstate";
import { nextErrors } from "../../../machines/nextErrors.js";
import { putJson } from "../stream/putJson.js";
import type { ConfigChange, JsonTable, StreamEvent } from "../stream/StreamEvent.js";

/** What an inspector may know of the actor's snapshot. */
export interface MaskedSnapshot {
  value: StateValue;
  context: { config: JsonTable; locks: number; errors: readonly unknown[] };
}

/**
 * One app as the masked stream tells it. It holds nothing of the app's own, so whoever is handed
 * its data can neither find a secret nor change the app.
 */
export class Mirror {
  /** The labels of the held locks, by id. */
  held = new Map<number, string>();
  /** Stately's serializer writes to its input, and would throw on a frozen one. */
  readonly #immer = new Immer({ autoFreeze: false });
  #state = "startup";
  #config: JsonTable = {};
  /** They wait for the next snapshot, so that a long history copies a large table only once. */
  #changes: ConfigChange[] = [];
  #errors: readonly unknown[] = [];

  /** It stays as it is when the app moves on. */
  snapshot(): MaskedSnapshot {
    this.#config = this.#immer.produce(this.#config, (draft: unknown) => {
      for (const { path, after } of this.#changes.splice(0))
        putJson(draft as JsonTable, path, after);
    });
    return {
      value: pathToStateValue(this.#state.split(".")),
      context: { config: this.#config, locks: this.held.size, errors: this.#errors },
    };
  }

  apply(event: StreamEvent): void {
    if (event.type === "transition") this.#state = event.to;
    if (event.type === "lock") this.held.set(event.id, event.label);
    if (event.type === "release") this.held.delete(event.id);
    if (event.type === "error") this.#errors = [...nextErrors(this.#errors, event.error)];
    if (event.type === "config") for (const change of event.changes) this.#changes.push(change);
    if (event.type === "gap" || event.type === "snapshot") {
      this.#config = event.config;
      this.#changes = [];
    }
    if (event.type === "snapshot") {
      this.#state = event.state;
      this.#errors = event.errors;
      this.held = new Map(event.waiting.map(({ id, label }) => [id, label]));
    }
  }
}
