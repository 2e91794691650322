import { applyWrite, type ConfigWrite } from "../../machines/config/applyWrite.js";
import type { Change } from "../../machines/config/diff.js";
import { parseKey, type Path } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { readPath } from "../../machines/config/paths.js";
import { EMPTY, type Table } from "../../machines/config/Table.js";
import { RuntimeWrites } from "./RuntimeWrites.js";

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
  /** Whether every value in it is secret whatever its name, as one from a secret file is. */
  isSecret?: boolean;
  /** The values in `data` that are secret whatever their names, with array indexes as keys. */
  secretPart?: Table;
  sourceOf(path: Path): Source;
}

export function plainLayer(data: Table, source: Source): Layer {
  return { data, sourceOf: () => ({ ...source }) };
}

/** Every value that the layers give a path, latest first. */
function offers(layers: readonly Layer[], path: Path): Explanation["overridden"] {
  return layers.toReversed().flatMap((layer) => {
    const value = readPath(layer.data, path);
    return value === undefined ? [] : [{ value, source: layer.sourceOf(path) }];
  });
}

/** What a load was made of, and what came of it. */
export interface Loaded {
  /** Lowest first. */
  layers: readonly Layer[];
  /** The layers merged. */
  merged: Table;
  /** What a schema made of `merged`, or else the same table. */
  validated: Table;
}

/** Where each part of an app's config came from: a default, a layer of a load, or the program. */
export class Origins {
  /** What `defaults()` has offered. It ranks below every layer. */
  fallback = EMPTY;
  #loaded: Loaded;
  readonly #writes = new RuntimeWrites();
  /** Gaps that `defaults()` filled inside a value that the program had written or removed. */
  #filled: RuntimeWrites | undefined;

  /** `held` is what the app had before it began to load. */
  constructor(held?: Layer) {
    const config = held?.data ?? EMPTY;
    this.#loaded = { layers: held ? [held] : [], merged: config, validated: config };
  }

  get layers(): readonly Layer[] {
    return this.#loaded.layers;
  }

  noteLoad(loaded: Loaded): void {
    this.#loaded = loaded;
  }

  /** Notes a write that the store has accepted, whether or not it changed anything. */
  noteWrite(write: ConfigWrite, changes: readonly Change[]): void {
    if (write.type === "config.update") {
      for (const { path, after } of changes) this.#noteValue(path, after);
    } else if (write.type === "config.defaults") {
      this.#noteDefaults(write, changes);
    } else if (write.type === "config.unset") {
      this.#noteRemoval(parseKey(write.key));
    } else {
      const path = parseKey(write.key);
      if (write.value === undefined && !path.length) return;
      this.#noteValue(path, write.value, write.type === "config.reset");
    }
  }

  /** A freshly loaded config with the program's defaults beneath it, and its writes over it. */
  withWrites(loaded: Table, current: Table): Table {
    return this.#writes.carryOver(merge(loaded, [this.fallback], true), current);
  }

  /** Explains a path of `config`, which has `builtIn` beneath it. */
  explain(path: Path, config: Table, builtIn: Table): Omit<Explanation, "value"> {
    const value = readPath(config, path);
    const fallback = offers([plainLayer(this.fallback, { kind: "default" })], path);
    const loaded = offers(this.layers, path);
    const beneath = offers([plainLayer(builtIn, { kind: "default" })], path);
    const given = [...loaded, ...fallback];
    if (value === undefined) {
      const removal: Source | undefined =
        given.length && this.#writes.touches(path) ? { kind: "runtime" } : undefined;
      return { source: beneath[0]?.source ?? removal, overridden: given };
    }
    if (this.#filled?.covers(path)) {
      return { source: { kind: "default" }, overridden: [...loaded, ...beneath] };
    }
    const source = this.#sourceAboveLayers(path) ?? given.shift()?.source;
    return { source, overridden: [...given, ...beneath] };
  }

  #noteValue(path: Path, value: unknown, replaces = false): void {
    if (value === undefined) return this.#noteRemoval(path);
    if (replaces) this.#writes.claim(path);
    else this.#writes.claimLeaves(path, value);
    if (replaces) this.#filled?.forget(path);
    else this.#filled?.forgetLeaves(path, value);
  }

  /** A removal is remembered only while there is a loaded value for it to keep away. */
  #noteRemoval(path: Path): void {
    this.fallback = applyWrite(this.fallback, { type: "config.unset", key: path });
    this.#filled?.forget(path);
    if (readPath(this.#loaded.validated, path) !== undefined) this.#writes.claim(path);
    else this.#writes.forget(path);
  }

  #noteDefaults(write: ConfigWrite, changes: readonly Change[]): void {
    this.fallback = applyWrite(this.fallback, write);
    for (const { path, after } of changes) {
      if (this.#writes.covers(path))
        (this.#filled ??= new RuntimeWrites()).claimLeaves(path, after);
    }
  }

  #sourceAboveLayers(path: Path): Source | undefined {
    if (this.#writes.touches(path)) return { kind: "runtime" };
    const { merged, validated } = this.#loaded;
    const isFromSchema =
      readPath(merged, path) === undefined && readPath(validated, path) !== undefined;
    return isFromSchema ? this.#sourceOfSchemaValue(path) : undefined;
  }

  /** A schema made the value: out of a value above it, or as a default. */
  #sourceOfSchemaValue(path: Path): Source {
    for (let depth = path.length - 1; depth > 0; depth--) {
      const [latest] = offers(this.layers, path.slice(0, depth));
      if (latest) return typeof latest.value === "object" ? { kind: "default" } : latest.source;
    }
    return { kind: "default" };
  }
}
