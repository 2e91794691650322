import {
  applyWrite,
  pathOf,
  type ConfigWrite,
  type Draft,
} from "../../machines/config/applyWrite.js";
import { diff, type Change } from "../../machines/config/diff.js";
import type { Path } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { readPath } from "../../machines/config/paths.js";
import { isAlike, reuse } from "../../machines/config/reuse.js";
import { EMPTY, isTable, type Table } from "../../machines/config/Table.js";
import { checkTimeouts } from "../../machines/timeouts.js";
import type { AppSchema } from "./AppSchema.js";
import type { Load, Merged } from "./ConfigLoader.js";
import { plainLayer, type Explanation, type Layer, type Source } from "./Origins.js";
import { hasValue, hidingWrites, Writes, type Write } from "./Writes.js";

/** Makes the next stack. It is called again if an async schema withdraws an earlier change. */
export type StackChange = (stack: Stack) => Stack;

/** All that lies beneath the program's writes. */
interface LowerLayers {
  /** What `defaults()` has offered. */
  defaults: Table;
  /** What was set while the app was constructed, or before `configure`. */
  first: Table;
  named: ReadonlyMap<string, Layer>;
  load?: Load | undefined;
  /** Its defaults are among the layers. */
  schema?: AppSchema | undefined;
}

/** The layers beneath the variables, lowest first. */
export function beneathVariables({
  defaults,
  first,
  named,
  load,
  schema,
}: Omit<LowerLayers, "load"> & { load?: Pick<Load, "defaults" | "files"> | undefined }): Merged {
  const lowest = [
    plainLayer(schema?.withoutOwnDefaults(defaults) ?? defaults, { kind: "default" }),
    plainLayer(load?.defaults ?? EMPTY, { kind: "default" }),
    plainLayer(first, { kind: "runtime" }),
  ];
  const above = [load?.files.data ?? EMPTY, ...Array.from(named.values(), ({ data }) => data)];
  const [filling, ...tables] = [...lowest.map(({ data }) => data), ...above];
  const [bottom = EMPTY, ...others] = tables.filter((table) => table !== EMPTY);
  const given = merge(bottom, others);
  return {
    // The second merge changes no value. It puts the keys that only fill gaps after the others.
    config: filling === EMPTY ? given : merge(given, [merge(filling!, [bottom, ...others])]),
    layers: [...lowest, ...(load?.files.layers ?? []), ...named.values()],
  };
}

/**
 * An app's layers, and their merge. A change makes a new stack, so one that the schema refuses is
 * simply dropped. Whatever is equal in the two keeps its identity.
 */
export class Stack {
  lower: LowerLayers;
  beneathWrites: Merged;
  readonly writes: Writes;
  /** Every layer merged. This is the input of the app's schema. */
  merged: Table;
  /** The config. With a schema, the store puts here what that has made of `merged`. */
  output: Table;

  constructor(
    lower: LowerLayers = { defaults: EMPTY, first: EMPTY, named: new Map() },
    writes = new Writes(),
    earlier?: Stack,
  ) {
    this.lower = lower;
    this.writes = writes;
    this.beneathWrites =
      lower === earlier?.lower ? earlier.beneathWrites : mergeLower(lower, earlier);
    this.merged = reuse(writes.layOver(this.beneathWrites.config), earlier?.merged);
    this.output = this.merged;
  }

  /** The lower layers, and then the merge and the output, which have the program's writes. */
  get layers(): Layer[] {
    const whole = [this.merged, this.output].map((data) => plainLayer(data, { kind: "runtime" }));
    return [...this.beneathWrites.layers, ...whole];
  }

  /** Whether the program's own code has given a key, and not only a file, a variable or a named layer. */
  isFromProgram(path: Path): boolean {
    const { defaults, first } = this.lower;
    return [defaults, first, this.writes.layOver(EMPTY)].some(
      (table) => readPath(table, path) !== undefined,
    );
  }

  with(layers: Partial<LowerLayers>): Stack {
    return new Stack({ ...this.lower, ...layers }, this.writes, this);
  }

  /** Drops the program's writes under `reverted`, and then adds more. */
  withWrites(added: readonly Write[], reverted: readonly Path[] = []): Stack {
    const writes = new Writes(this.writes);
    for (const path of reverted) writes.revert(path);
    for (const write of added) writes.add(write, this.beneathWrites.config);
    return new Stack(this.lower, writes, this);
  }

  /** Changes this stack itself, which is quicker, for writes that nothing can refuse any more. */
  addWrites(added: readonly Write[], merged: Table): void {
    for (const write of added) this.writes.add(write, this.beneathWrites.config);
    this.merged = this.output = merged;
  }

  /** The same for a table of defaults. Returns the gaps that it filled, or nothing if other layers have a say. */
  addDefaults(offered: Table): Change[] | undefined {
    const { lower, beneathWrites, merged: before } = this;
    const { hides, keys } = this.writes.root;
    const isWritten = hides || Object.keys(offered).some((name) => keys?.has(name));
    if (isWritten || lower.load || lower.named.size) return undefined;
    const fill = (table: Table): Table => merge(table, [offered], true);
    const [defaults, merged] = [fill(lower.defaults), checkTimeouts(fill(before))];
    const gaps = diff(before, merged);
    if (gaps.some(({ path, after }) => readPath(defaults, path) !== after)) return undefined;
    this.lower = { ...lower, defaults };
    this.beneathWrites = {
      config: keys?.size ? fill(beneathWrites.config) : merged,
      layers: beneathWrites.layers.with(0, plainLayer(defaults, { kind: "default" })),
    };
    this.merged = this.output = merged;
    return gaps;
  }

  /** `shown` is the config as the program saw it when it called `defaults()`. */
  withDefaults(write: ConfigWrite, shown: Table): Stack {
    let stack = this.with({ defaults: applyWrite(this.lower.defaults, write) });
    // An empty table among the writes gives way to any lower value, but a default must replace nothing.
    const displaced = diff(this.merged, stack.merged)
      .filter(({ path, before }) => before !== undefined && this.writes.nearest(path).isExact)
      .map(({ path, before }) => ({ path, value: before }));
    if (displaced.length) stack = stack.withWrites(displaced);
    // A default must fill every gap, also one where a write or an array hides the lowest layer.
    const at = pathOf(write);
    const gaps = diff(readPath(stack.merged, at), readPath(applyWrite(stack.merged, write), at), at)
      .filter(({ path }) => readPath(shown, path) === undefined)
      .map(({ path, after }) => ({ path, value: after, isDefault: true }));
    return gaps.length ? stack.withWrites(gaps) : stack;
  }

  /** Makes the writes so far a part of the first config. */
  withWritesAsFirst(): Stack {
    const hiding = new Writes();
    const { defaults, first } = this.lower;
    for (const write of hidingWrites(this.writes.root)) hiding.add(write, defaults);
    const layers = { defaults: hiding.layOver(defaults), first: this.writes.layOver(first) };
    return new Stack({ ...this.lower, ...layers }, new Writes(), this);
  }

  /** The output of a checked stack, with what differs in this one laid over it as it was written. */
  outputAfter(checked: Stack): Table {
    const writes = new Writes();
    for (const { path, after } of diff(checked.merged, this.merged)) {
      writes.add({ path, value: after }, checked.output);
    }
    return reuse(writes.layOver(checked.output), checked.output);
  }

  /** Explains a path of `config`, which is this stack's output or its merge. */
  explain(path: Path, config: Table, builtIn: Table): Omit<Explanation, "value"> {
    const given = offers(this.beneathWrites.layers, path);
    const beneath = offers([plainLayer(builtIn, { kind: "default" })], path);
    const { node, isExact } = this.writes.nearest(path);
    const written: Source = { kind: node.isDefault ? "default" : "runtime" };
    const isWritten = node.hides || (isExact && hasValue(node));
    if (readPath(config, path) === undefined) {
      const removal = given.length && isWritten ? written : undefined;
      return { source: beneath[0]?.source ?? removal, overridden: given };
    }
    const source =
      readPath(this.merged, path) === undefined
        ? this.#sourceOfSchemaValue(path)
        : (!isWritten && given.shift()?.source) || written;
    return { source, overridden: [...given, ...beneath] };
  }

  /** A schema made the value: out of a value above it, or as a default. */
  #sourceOfSchemaValue(path: Path): Source {
    const depth = path.findLastIndex(
      (_, at) => readPath(this.merged, path.slice(0, at)) !== undefined,
    );
    const above = path.slice(0, depth);
    const isDefault = typeof readPath(this.merged, above) === "object";
    return isDefault ? { kind: "default" } : this.explain(above, this.merged, EMPTY).source!;
  }
}

/** An adopted table as a layer. A key that holds undefined is left out, or it would hide lower ones. */
export function toLayerData(table: Table): Table {
  let copy: Draft | undefined;
  for (const [name, value] of Object.entries(table)) {
    const kept = isTable(value) ? toLayerData(value) : value;
    if (kept === undefined) delete (copy ??= { ...table })[name];
    else if (!Object.is(kept, value)) (copy ??= { ...table })[name] = kept;
  }
  return Object.freeze(copy ?? table);
}

function mergeLower(lower: LowerLayers, earlier: Stack | undefined): Merged {
  const beneath = beneathVariables(lower);
  const merged = lower.load?.layVariablesAndEdits(beneath) ?? beneath;
  return { ...merged, config: reuse(merged.config, earlier?.beneathWrites.config, isAlike) };
}

/** Every value that the layers give a path, latest first. */
function offers(layers: readonly Layer[], path: Path): Explanation["overridden"] {
  return layers.toReversed().flatMap((layer) => {
    const value = readPath(layer.data, path);
    return value === undefined || layer.data === EMPTY
      ? []
      : [{ value, source: layer.sourceOf(path) }];
  });
}
