import { adopt } from "../../machines/config/adopt.js";
import { assertTable } from "../../machines/config/applyWrite.js";
import type { Path } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { readPath } from "../../machines/config/paths.js";
import { EMPTY, type Table } from "../../machines/config/Table.js";

/** Reads a config with the built-in defaults beneath it. */
export class ConfigReader {
  builtIn = EMPTY;
  #whole = EMPTY;
  #wholeOf: Table | undefined;

  /** Lays more built-in defaults over the present ones. */
  addBuiltIn(defaults: unknown): void {
    assertTable(defaults);
    const builtIn = merge(this.builtIn, [adopt(defaults, this.builtIn)]);
    if (builtIn !== this.builtIn) this.#wholeOf = undefined;
    this.builtIn = builtIn;
  }

  read(config: Table, path: Path): unknown {
    const first = path[0];
    const plain = first !== undefined && this.builtIn[first] === undefined;
    return readPath(plain ? config : this.#withBuiltIn(config), path);
  }

  #withBuiltIn(config: Table): Table {
    if (config !== this.#wholeOf) {
      const whole = { ...config };
      for (const [name, value] of Object.entries(this.builtIn)) {
        // Adopted against the last result, so that a merged table keeps its identity.
        const merged = merge(config[name], [value], true);
        whole[name] = merged === config[name] ? merged : adopt(merged, this.#whole[name]);
      }
      this.#whole = Object.freeze(whole);
      this.#wholeOf = config;
    }
    return this.#whole;
  }
}
