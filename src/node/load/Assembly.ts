import { diff } from "../../../machines/config/diff.js";
import { formatKey, isIndex, type Path } from "../../../machines/config/keys.js";
import { merge } from "../../../machines/config/merge.js";
import { nest, readPath } from "../../../machines/config/paths.js";
import { EMPTY, type Table } from "../../../machines/config/Table.js";
import type { SchemaIssue } from "../../config/checkSchema.js";
import type { Complaint } from "../../config/invalidConfig.js";
import type { Source } from "../../config/Origins.js";
import type { Stack } from "../../config/Stack.js";
import { LayerIndex } from "./LayerIndex.js";

/** A config that a load has put together, and what is wrong with it. */
export class Assembly {
  /** Every layer merged, before any schema. */
  readonly config: Table;
  readonly complaints: Complaint[];
  readonly #stack: Stack;
  #index: LayerIndex | undefined;

  constructor(stack: Stack) {
    this.#stack = stack;
    this.config = stack.merged;
    this.complaints = [...(stack.beneathWrites.complaintsFor?.(stack.merged) ?? [])];
  }

  /** Where the value at a path came from or, if there is none, the nearest table above it. */
  sourceOf(path: Path): Source | undefined {
    for (let depth = path.length; depth > 0; depth--) {
      const above = path.slice(0, depth);
      // A layer may have had a value that a later one took away.
      if (readPath(this.config, above) === undefined) continue;
      if (this.#stack.writes.nearest(above).node.hides) return { kind: "runtime" };
      this.#index ??= LayerIndex.of(this.#stack.beneathWrites.layers);
      const sources = this.#index.layersAt(above).map((layer) => layer.sourceOf(above));
      // A key that a table lacks belongs in its file, whichever variable last set a neighbour.
      const isLacking = depth < path.length && !above.some(isIndex);
      return sources.find(({ kind }) => isLacking && kind === "file") ?? sources[0];
    }
    return undefined;
  }

  /** Adds a schema's issues, except on keys whose variable or override was refused already. */
  addIssues(issues: readonly SchemaIssue[]): void {
    const faulted = new Set(this.complaints.map(({ key }) => key));
    for (const { path, message, isUnknownKey } of issues) {
      const key = formatKey(path);
      if (!isUnknownKey && faulted.has(key)) continue;
      this.complaints.push({ key, message, source: this.sourceOf(path) });
    }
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
