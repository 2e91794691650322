import type { ConfigWrite } from "../../../machines/config/applyWrite.js";
import type { Change } from "../../../machines/config/diff.js";
import { parseKey, type Path } from "../../../machines/config/keys.js";
import { readPath } from "../../../machines/config/paths.js";
import { EMPTY, type Table } from "../../../machines/config/Table.js";
import { offers, Origins, type Layer, type Source } from "../../config/Origins.js";
import type { Assembly } from "./Assembly.js";
import { Written } from "../../config/RuntimeWrites.js";

/** The origins of an app that loads. It tracks the program's writes, which outlive a reload. */
export class LoadedOrigins extends Origins {
  readonly written = new Written();
  /** All that the app held before loading, as one layer. */
  readonly held: Layer;
  /** The last load's result, before and after its schema. */
  #merged: Table;
  #validated: Table;

  constructor(earlier: Origins, config: Table) {
    super();
    this.held = {
      data: config,
      sourceOf: (path) => earlier.explain(path, config, EMPTY).source ?? { kind: "runtime" },
    };
    this.layers = [this.held];
    this.#merged = this.#validated = config;
  }

  noteLoad({ layers, config, result }: Assembly): void {
    this.layers = layers;
    this.#merged = config;
    this.#validated = result;
  }

  override note(write: ConfigWrite, changes: readonly Change[]): void {
    super.note(write, changes);
    if (write.type === "config.update") {
      for (const { path, after } of changes) {
        if (after === undefined) this.note({ type: "config.unset", key: path }, []);
        else this.written.claimLeaves(path, after);
      }
      return;
    }
    const path = parseKey(write.key);
    if (write.type === "config.unset") this.#noteRemoval(path);
    else if (write.type === "config.defaults" || (write.value === undefined && !path.length))
      return;
    else if (write.value === undefined) this.note({ type: "config.unset", key: path }, []);
    else if (write.type === "config.reset") this.written.claim(path);
    else this.written.claimLeaves(path, write.value);
  }

  protected override sourceAbove(path: Path, value: unknown, offered: unknown): Source | undefined {
    if (value === undefined && offered === undefined) return undefined;
    if (this.written.touches(path)) return { kind: "runtime" };
    const isShaped =
      readPath(this.#merged, path) === undefined && readPath(this.#validated, path) !== undefined;
    return isShaped ? this.#shapedFrom(path) : undefined;
  }

  /** A schema made the value: out of a value above it, or as a default. */
  #shapedFrom(path: Path): Source {
    for (let depth = path.length - 1; depth > 0; depth--) {
      const [latest] = offers(this.layers, path.slice(0, depth));
      if (latest) return typeof latest.value === "object" ? { kind: "default" } : latest.source;
    }
    return { kind: "default" };
  }

  /** A removal is remembered only while there is a loaded value for it to keep away. */
  #noteRemoval(path: Path): void {
    if (readPath(this.#validated, path) !== undefined) this.written.claim(path);
    else this.written.forget(path);
  }
}
