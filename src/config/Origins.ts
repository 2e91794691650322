import { adopt } from "../../machines/config/adopt.js";
import { applyWrite, type ConfigWrite } from "../../machines/config/applyWrite.js";
import type { Change } from "../../machines/config/diff.js";
import type { Path } from "../../machines/config/keys.js";
import { readPath } from "../../machines/config/paths.js";
import { EMPTY, type Table } from "../../machines/config/Table.js";

/** Where a value came from. `name` is an environment variable's name, or an override's key. */
export interface Source {
  kind: "default" | "file" | "env" | "override" | "edit" | "runtime";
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
  sourceOf(path: Path): Source;
}

export function plainLayer(data: Table, source: Source): Layer {
  return { data, sourceOf: () => ({ ...source }) };
}

/** Every value that the layers give a path, latest first. */
export function offers(layers: readonly Layer[], path: Path): Explanation["overridden"] {
  return layers.toReversed().flatMap((layer) => {
    const value = readPath(layer.data, path);
    return value === undefined ? [] : [{ value, source: layer.sourceOf(path) }];
  });
}

/** Where each part of an app's config came from. Until a load, that is a default or the program. */
export class Origins {
  /** What the last load was made of, lowest first. */
  layers: readonly Layer[] = [];
  /** What a load that failed had put together. Its error may quote the secrets in there. */
  refused = EMPTY;
  /** What `defaults()` has offered. It ranks below every layer. */
  fallback = EMPTY;

  /** Notes a write that the store has accepted, whether or not it changed anything. */
  note(write: ConfigWrite, _changes: readonly Change[]): void {
    if (write.type === "config.defaults" || write.type === "config.unset") {
      this.fallback = applyWrite(this.fallback, write);
    }
  }

  /** Explains a path of `config`, which has `builtIn` beneath it. */
  explain(path: Path, config: Table, builtIn: Table): Omit<Explanation, "value"> {
    const value = readPath(config, path);
    const given = offers([plainLayer(this.fallback, { kind: "default" }), ...this.layers], path);
    const [beneath] = offers([plainLayer(builtIn, { kind: "default" })], path);
    if (value === undefined && beneath) return { source: beneath.source, overridden: given };
    const above = this.sourceAbove(path, value, given[0]?.value);
    const source = above ?? (value === undefined ? undefined : given.shift()?.source);
    return { source, overridden: beneath ? [...given, beneath] : given };
  }

  /** The source of a value, unless that is simply the latest offer. */
  protected sourceAbove(_path: Path, value: unknown, offered: unknown): Source | undefined {
    return Object.is(adopt(value, offered), offered) ? undefined : { kind: "runtime" };
  }
}
