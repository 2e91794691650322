import type { Path } from "../../machines/config/keys.js";
import type { Table } from "../../machines/config/Table.js";

/** Where a value came from. `name` is the name of a layer or a variable, or an override's key. */
export interface Source {
  kind: "default" | "file" | "layer" | "env" | "override" | "edit" | "runtime";
  file?: string;
  line?: number;
  name?: string;
}

export interface Explanation<Value = unknown> {
  value: Value;
  /** Undefined when nothing ever gave the key a value. */
  source: Source | undefined;
  /** What the value replaced, latest first. */
  overridden: { value: unknown; source: Source }[];
}

/** What one source contributed. Sources are asked for late, since finding a line is costly. */
export interface Layer {
  data: Table;
  /** Whether every value in it is secret whatever its name, as one from a secret file is. */
  isSecret?: boolean | undefined;
  /** The values in `data` that are secret whatever their names, with array indexes as keys. */
  secretPart?: Table;
  sourceOf(path: Path): Source;
}

export function plainLayer(data: Table, source: Source): Layer {
  return { data, sourceOf: () => ({ ...source }) };
}
