import { pathToStateValue, type StateValue } from "xstate";
import { nextErrors } from "../../../machines/nextErrors.js";
import type { Chart } from "../stream/describeChart.js";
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
  readonly id: string;
  readonly parent: Mirror | undefined;
  readonly chart: Chart;
  /** The labels of the held locks, by id. */
  readonly held = new Map<number, string>();
  /** False while the history is being told. */
  live = false;
  #state = "startup";
  #config: JsonTable = {};
  #errors: readonly unknown[] = [];
  /** The tables that no snapshot shares yet, which may therefore change in place. */
  readonly #unshared = new Set<JsonTable>();

  constructor(id: string, parent: Mirror | undefined, chart: Chart) {
    this.id = id;
    this.parent = parent;
    this.chart = chart;
  }

  /** Stays as it is when the app moves on. Not frozen: Stately's serializer writes to its input. */
  snapshot(): MaskedSnapshot {
    this.#unshared.clear();
    return {
      value: pathToStateValue(this.#state.split(".")),
      context: { config: this.#config, locks: this.held.size, errors: this.#errors },
    };
  }

  apply(event: StreamEvent): void {
    switch (event.type) {
      case "transition":
        this.#state = event.to;
        break;
      case "lock":
        this.held.set(event.id, event.label);
        break;
      case "release":
        this.held.delete(event.id);
        break;
      case "error":
        this.#errors = [...nextErrors(this.#errors, event.error)];
        break;
      case "config":
        for (const change of event.changes) this.#write(change);
        break;
      case "gap":
        this.#config = event.config;
        break;
      case "snapshot":
        this.live = true;
        this.#state = event.state;
        this.#config = event.config;
        this.#errors = event.errors;
        this.held.clear();
        for (const { id, label } of event.waiting) this.held.set(id, label);
    }
  }

  #write({ path, after }: ConfigChange): void {
    let table = (this.#config = this.#unshare(this.#config));
    for (const part of path.slice(0, -1)) {
      table = table[part] = this.#unshare(table[part] as JsonTable);
    }
    putJson(table, path.slice(-1), after);
  }

  #unshare(table: JsonTable): JsonTable {
    if (this.#unshared.has(table)) return table;
    const copy = Object.assign(Array.isArray(table) ? [] : {}, table);
    this.#unshared.add(copy);
    return copy;
  }
}
