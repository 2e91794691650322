import { applyWrite, type ConfigWrite } from "../../machines/config/applyWrite.js";
import type { Change } from "../../machines/config/diff.js";
import { parseKey, type Path } from "../../machines/config/keys.js";
import { readPath } from "../../machines/config/paths.js";
import { EMPTY, type Table } from "../../machines/config/Table.js";
import { Written } from "./Written.js";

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

/** The account of where each part of one app's config came from. */
export class Origins {
  /** What the last load was made of, lowest first. */
  layers: readonly Layer[] = [];
  /** What `defaults()` has offered since. It ranks below every layer. */
  fallback = EMPTY;
  written = new Written();

  /** Notes a write that the store has accepted, whether or not it changed anything. */
  note(write: ConfigWrite, changes: readonly Change[]): void {
    if (write.type === "config.update") {
      for (const { path, after } of changes) {
        if (after === undefined) this.#noteRemoval(path);
        else this.written.claimLeaves(path, after);
      }
      return;
    }
    const path = parseKey(write.key);
    if (write.type === "config.defaults") this.fallback = applyWrite(this.fallback, write);
    else if (write.type === "config.unset" || write.value === undefined) {
      if (path.length || write.type === "config.unset") this.#noteRemoval(path);
    } else if (write.type === "config.reset") this.written.claim(path);
    else this.written.claimLeaves(path, write.value);
  }

  /** Turns all that the app holds into one layer, for a load to go on top of. */
  seal(config: Table): Layer {
    const sealed = Object.assign(new Origins(), this);
    const layer: Layer = {
      data: config,
      sourceOf: (path) => sealed.explain(path, config, EMPTY).source ?? { kind: "runtime" },
    };
    Object.assign(this, new Origins(), { layers: [layer] });
    return layer;
  }

  /** Explains a path of `config`, which has `builtIn` beneath it. */
  explain(path: Path, config: Table, builtIn: Table): Omit<Explanation, "value"> {
    const value = readPath(config, path);
    const [base, fallback] = [builtIn, this.fallback].map((data) =>
      plainLayer(data, { kind: "default" }),
    ) as [Layer, Layer];
    const given = offers([fallback, ...this.layers], path);
    const beneath = offers([base], path);
    const overridden = [...given, ...beneath];

    if (value === undefined && beneath.length)
      return { source: beneath[0]!.source, overridden: given };
    if (this.written.touches(path)) {
      const known = value !== undefined || given.length > 0;
      return { source: known ? { kind: "runtime" } : undefined, overridden };
    }
    if (value === undefined) return { source: undefined, overridden };
    if (given.length) return { source: overridden.shift()!.source, overridden };
    return { source: this.#shapedFrom(path), overridden };
  }

  /** No layer has the path, so a schema made it: out of a value above it, or as a default. */
  #shapedFrom(path: Path): Source {
    for (let depth = path.length - 1; depth > 0; depth--) {
      const [latest] = offers(this.layers, path.slice(0, depth));
      if (latest) return typeof latest.value === "object" ? { kind: "default" } : latest.source;
    }
    return { kind: "default" };
  }

  /** A removal is remembered only while there is a loaded value for it to keep away. */
  #noteRemoval(path: Path): void {
    this.fallback = applyWrite(this.fallback, { type: "config.unset", key: path });
    if (this.layers.some(({ data }) => readPath(data, path) !== undefined)) {
      this.written.claim(path);
    } else {
      this.written.forget(path);
    }
  }
}
