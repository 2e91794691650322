import type { ConfigWrite } from "../../machines/config/applyWrite.js";
import { diff, type Change } from "../../machines/config/diff.js";
import { parseKey, type Path } from "../../machines/config/keys.js";
import { EMPTY, isTable, own, type Table } from "../../machines/config/Table.js";
import type { ConfigLoad } from "../../machines/lifecycleTypes.js";
import { ConfigReader } from "./ConfigReader.js";
import { Origins, plainLayer, type Explanation, type Layer, type Loaded } from "./Origins.js";
import { Watchers, type WatchListener } from "./Watchers.js";

/** Whoever holds the config itself. In an app that is the chart. */
interface Holder {
  readonly config: Table;
  write(event: ConfigWrite | ConfigLoad): void;
}

interface StoreListener {
  onChanges(event: string, changes: readonly Change[]): void;
  /** The built-in defaults lie outside the chart, so a change to them is told apart. */
  onBuiltIn(builtIn: Table): void;
  onLayers(): void;
}

/** An app's config: reading it, writing it, watching it, and knowing where each value came from. */
export class ConfigStore {
  readonly #holder: Holder;
  readonly #listener: StoreListener;
  readonly #reader = new ConfigReader();
  readonly #watchers = new Watchers((path) => this.read(path));
  #origins = new Origins();
  #refused: readonly Layer[] = [];

  constructor(holder: Holder, builtIn: unknown, listener: StoreListener) {
    this.#holder = holder;
    this.#listener = listener;
    this.#reader.addBuiltIn(builtIn);
  }

  /** The config without the built-in defaults. */
  get stored(): Table {
    return this.#holder.config;
  }

  get builtIn(): Table {
    return this.#reader.builtIn;
  }

  /** The config, and all that lies beneath it. Any of them may list a key as secret. */
  get layers(): Layer[] {
    const defaults = [this.builtIn, this.#origins.fallback];
    return [
      ...defaults.map((data) => plainLayer(data, { kind: "default" })),
      ...this.#origins.layers,
      plainLayer(this.stored, { kind: "runtime" }),
    ];
  }

  /** The layers of the last load that failed. Its error may quote the secrets in them. */
  get refused(): readonly Layer[] {
    return this.#refused;
  }

  read(path: Path): unknown {
    return this.#reader.read(this.#holder.config, path);
  }

  explain(path: Path): Explanation {
    return { value: this.read(path), ...this.#origins.explain(path, this.stored, this.builtIn) };
  }

  /** Throws on bad input, and then changes nothing. */
  write(write: ConfigWrite): void {
    this.#holder.write(write);
  }

  /** The listener must not throw. Returns its remover. */
  watch(path: Path, listener: WatchListener): () => void {
    return this.#watchers.add(path, listener);
  }

  /** Turns all that the app holds into one layer, which loads then put beneath their files. */
  beginLoading(): Layer {
    const [earlier, data] = [this.#origins, this.stored];
    const held: Layer = {
      data,
      sourceOf: (path) => earlier.explain(path, data, EMPTY).source ?? { kind: "runtime" },
    };
    this.#origins = new Origins(held);
    return held;
  }

  /** What the config would be after a load: the program's defaults and writes outlive it. */
  withWrites(loaded: Table): Table {
    return this.#origins.withWrites(loaded, this.stored);
  }

  /** Applies a load as one change. `config` is its result `withWrites`, and must be adopted. */
  applyLoad(loaded: Loaded, config: Table, builtIn: Table): void {
    // The origins come first, so that a listener to this change can already explain it.
    this.#origins.noteLoad(loaded);
    const before = this.builtIn;
    this.#reader.addBuiltIn(builtIn);
    const after = this.builtIn;
    this.#listener.onLayers();
    this.#watchers.note(diff(before, after));
    this.#holder.write({ type: "config.load", config });
    if (after !== before) this.#listener.onBuiltIn(after);
  }

  noteRefusedLoad(layers: readonly Layer[]): void {
    this.#refused = layers;
    this.#listener.onLayers();
  }

  /** The holder has accepted a write, whoever sent it. This runs no listener of the program's. */
  noteAccepted(write: ConfigWrite | ConfigLoad, before: Table, after: Table): void {
    const changes = changesOf(write, before, after);
    if (write.type !== "config.load") this.#origins.noteWrite(write, changes);
    // A default that the config overrides changes nothing, but it may still be a secret.
    if (write.type === "config.defaults") this.#listener.onLayers();
    if (!changes.length) return;
    this.#watchers.note(changes);
    this.#listener.onChanges(write.type, changes);
  }

  /** Calls the watchers of what has changed. */
  announce(): void {
    this.#watchers.announce();
  }
}

/** What a write changed. It looks only under the write's key, so a wide config costs nothing. */
function changesOf(write: ConfigWrite | ConfigLoad, from: Table, to: Table): Change[] {
  if (from === to) return [];
  if (write.type === "config.load") return [{ path: [], before: from, after: to }];
  const path = write.type === "config.update" ? [] : parseKey(write.key);
  let [before, after]: unknown[] = [from, to];
  let depth = 0;
  for (; depth < path.length && isTable(before) && isTable(after); depth++) {
    before = own(before, path[depth]!);
    after = own(after, path[depth]!);
  }
  return diff(before, after, depth < path.length ? path.slice(0, depth) : path);
}
