import { diff } from "../../../machines/config/diff.js";
import { formatKey, isIndex, type Path } from "../../../machines/config/keys.js";
import { merge } from "../../../machines/config/merge.js";
import { nest, readPath } from "../../../machines/config/paths.js";
import { EMPTY, type Table } from "../../../machines/config/Table.js";
import type { SchemaIssue } from "../../config/checkSchema.js";
import type { Complaint } from "../../config/invalidConfig.js";
import type { Layer, Source } from "../../config/Origins.js";
import { LayerIndex } from "./LayerIndex.js";

/** A config being put together: its layers so far, their result, and what is wrong with it. */
export class Assembly {
  config = EMPTY;
  /** What a schema made of `config`. */
  validated: Table | undefined;
  layers: readonly Layer[] = [];
  readonly complaints: Complaint[] = [];
  #index: LayerIndex | undefined;

  get result(): Table {
    return this.validated ?? this.config;
  }

  /** Merges `data` over the config. `layers` say where its parts came from. */
  merge(data: Table, layers: readonly Layer[]): void {
    this.replace(Object.keys(this.config).length ? merge(this.config, [data]) : data, layers);
  }

  /** Moves on to a new config. `layers` say where its changes came from. */
  replace(config: Table, layers: readonly Layer[]): void {
    this.config = config;
    this.layers = [...this.layers, ...layers];
    this.#index = undefined;
  }

  /** Where the value at a path came from or, if there is none, the nearest table above it. */
  sourceOf(path: Path): Source | undefined {
    for (let depth = path.length; depth > 0; depth--) {
      const above = path.slice(0, depth);
      // A layer may have had a value that a later one took away.
      if (readPath(this.config, above) === undefined) continue;
      this.#index ??= LayerIndex.of(this.layers);
      const sources = this.#index.layersAt(above).map((layer) => layer.sourceOf(above));
      // A key that a table lacks belongs in its file, whichever variable last set a neighbour.
      const isLacking = depth < path.length && !above.some(isIndex);
      return sources.find(({ kind }) => isLacking && kind === "file") ?? sources[0];
    }
    return undefined;
  }

  complain(path: Path, message: string, source = this.sourceOf(path)): void {
    this.complaints.push({ key: formatKey(path), message, source });
  }

  /** Adds a schema's issues, except on keys whose variable or override was refused already. */
  addIssues(issues: readonly SchemaIssue[], sourceOf = (path: Path) => this.sourceOf(path)): void {
    const faulted = this.faulted();
    for (const { path, message, isUnknownKey } of issues) {
      const key = formatKey(path);
      if (!isUnknownKey && faulted.has(key)) continue;
      this.complaints.push({ key, message, source: sourceOf(path) });
    }
  }

  /** The keys that have a complaint already. */
  faulted(): Set<string> {
    return new Set(this.complaints.map(({ key }) => key));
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
