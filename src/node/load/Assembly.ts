import { diff } from "../../../machines/config/diff.js";
import { formatKey, isIndex, type Path } from "../../../machines/config/keys.js";
import { merge } from "../../../machines/config/merge.js";
import { nest, readPath } from "../../../machines/config/paths.js";
import { EMPTY, type Table } from "../../../machines/config/Table.js";
import { invalidConfig, type Complaint } from "../../config/invalidConfig.js";
import { Masker } from "../../secrets/Masker.js";
import { offers, plainLayer, type Layer, type Source } from "../../config/Origins.js";

/** A config being put together: its layers so far, their result, and what is wrong with it. */
export class Assembly {
  config = EMPTY;
  /** What a schema made of `config`. */
  validated: Table | undefined;
  readonly layers: Layer[] = [];
  readonly #complaints: Complaint[] = [];

  get result(): Table {
    return this.validated ?? this.config;
  }

  /** Merges `data`, which `layers` account for. */
  lay(data: Table, layers: readonly Layer[]): void {
    this.config = Object.keys(this.config).length ? merge(this.config, [data]) : data;
    this.layers.push(...layers);
  }

  /** Moves on to `config`, to which `source` contributed `data`. */
  add(config: Table, data: Table, source: Source): void {
    this.config = config;
    this.layers.push(plainLayer(data, source));
  }

  /** Where the value at a path came from or, if there is none, the nearest table above it. */
  sourceOf(path: Path): Source | undefined {
    for (let depth = path.length; depth > 0; depth--) {
      const above = path.slice(0, depth);
      // A layer may have had a value that a later one took away.
      if (readPath(this.config, above) === undefined) continue;
      const sources = offers(this.layers, above).map(({ source }) => source);
      // A key that a table lacks belongs in its file, whichever variable last set a neighbour.
      const isLacking = depth < path.length && !above.some(isIndex);
      return sources.find(({ kind }) => isLacking && kind === "file") ?? sources[0];
    }
    return undefined;
  }

  complain(path: Path, message: string, source = this.sourceOf(path)): void {
    this.#complaints.push({ key: formatKey(path), message, source });
  }

  /** The keys that have a complaint already. */
  faulted(): Set<string> {
    return new Set(this.#complaints.map(({ key }) => key));
  }

  /** Throws one error that lists every complaint. */
  check(): void {
    if (!this.#complaints.length) return;
    const masker = new Masker().adopt([this.config, ...this.layers.map(({ data }) => data)]);
    throw invalidConfig(this.#complaints, masker);
  }
}

/** The parts of `after` that differ from `before`. */
export function changedParts(before: Table, after: Table): Table {
  const changes = diff(before, after).filter((change) => change.after !== undefined);
  return merge(
    EMPTY,
    changes.map((change) => nest(change.path, change.after) as Table),
  );
}
