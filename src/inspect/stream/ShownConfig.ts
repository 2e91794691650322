import { diff } from "../../../machines/config/diff.js";
import { copyJson, putJson } from "./putJson.js";
import type { ConfigChange, Json, JsonTable } from "./StreamEvent.js";

/** The masked config as one observer has it. It tells which values must be sent again. */
export class ShownConfig {
  #config: JsonTable;

  constructor(config: JsonTable) {
    this.#config = copyJson(config);
  }

  apply(changes: readonly ConfigChange[]): void {
    for (const { path, after } of changes) putJson(this.#config, path, after);
  }

  /** Moves on to `config`, and lists the values that look different in it, in their new form only. */
  replace(config: JsonTable): ConfigChange[] {
    const differences = diff(this.#config, config);
    this.#config = config;
    return differences
      .filter(({ before, after }) => after !== undefined && !isSameJson(before, after))
      .map(({ path, after }) => ({
        path: [...path],
        before: copyJson(after as Json),
        after: copyJson(after as Json),
      }));
  }
}

function isSameJson(one: unknown, other: unknown): boolean {
  return JSON.stringify(one) === JSON.stringify(other);
}
