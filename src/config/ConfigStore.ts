import type { StandardSchemaV1 } from "@standard-schema/spec";
import { expected, type AppcoreError } from "../../machines/AppcoreError.js";
import { adopt } from "../../machines/config/adopt.js";
import {
  applyWrite,
  assertTable,
  pathOf,
  type ConfigWrite,
} from "../../machines/config/applyWrite.js";
import { diff, type Change } from "../../machines/config/diff.js";
import { formatKey, type Path } from "../../machines/config/keys.js";
import { readPath } from "../../machines/config/paths.js";
import { reuse } from "../../machines/config/reuse.js";
import { EMPTY, own, type Table } from "../../machines/config/Table.js";
import type { ConfigLoad } from "../../machines/lifecycleTypes.js";
import { checkTimeouts } from "../../machines/timeouts.js";
import type { Masker } from "../secrets/Masker.js";
import { AppSchema, type Verdict } from "./AppSchema.js";
import { changesAt } from "./changesAt.js";
import type { TableSchema } from "./ConfigLoader.js";
import { ConfigReader } from "./ConfigReader.js";
import { invalidConfig, type Complaint } from "./invalidConfig.js";
import { plainLayer, type Explanation, type Layer } from "./Origins.js";
import { PendingChecks, uncheckedOutput, type Checked } from "./PendingChecks.js";
import { defaultAt } from "./SchemaPart.js";
import { Stack, toLayerData, type StackChange } from "./Stack.js";
import { Watchers, type WatchListener } from "./Watchers.js";
import type { Write } from "./Writes.js";

/** The app around a store. */
interface StoreHost {
  /** Tells the chart of a change that has been made. */
  publish(event: ConfigWrite | ConfigLoad): void;
  masker(): Masker;
  onChanges(cause: string, changes: readonly Change[]): void;
  /** The built-in defaults lie outside the chart, so a change to them is told apart. */
  onBuiltIn(builtIn: Table): void;
  onLayers(): void;
  /** An async schema has refused a change, after its caller had gone on. */
  onWithdrawn: (error: unknown) => void;
  onEndlessWatcher: (error: AppcoreError) => void;
}

/** A write, or the name of any other kind of change. */
type Cause = ConfigWrite | "config.load" | "config.layer" | "config.revert" | "config.restore";

/** Looks after some of the program's writes, as `persist` does. */
export interface Keeper {
  /** It keeps the writes at and under these. */
  readonly keys: readonly Path[];
  /** Throws to refuse a change. */
  check(stack: Stack): void;
  /** Is given each stack that has passed every check. */
  onChange(stack: Stack): void;
  /** The program has unset or reverted a key, which may have held nothing yet. */
  onDrop(path: Path): void;
  /** A service has been added. It starts only when the returned promise has settled. */
  onService(name: string, schema: TableSchema): Promise<void> | undefined;
  /** Makes a change that leaves the keeper's writes as they are. */
  spare(change: StackChange): StackChange;
}

/** An app's config: a stack of layers, merged and then checked. */
export class ConfigStore {
  readonly keepers: Keeper[] = [];
  /** Whether the app's constructor is still setting the first config. */
  isConstructing = true;
  /** While the first values are still being restored or checked, no service may start. */
  ready: Promise<unknown> | undefined;
  /** The config without the built-in defaults. */
  stored = EMPTY;
  stack = new Stack();
  /** Counts the changes, whether or not they altered a value. */
  version = 0;
  /** The layers of the last change that was refused. Its error may quote the secrets in them. */
  refused: readonly Layer[] = [];
  /** The tables that belong to services. */
  readonly services = new Map<string, TableSchema | undefined>();
  readonly #host: StoreHost;
  readonly #reader = new ConfigReader();
  readonly #watchers: Watchers;
  readonly #pending = new PendingChecks({
    accept: async (stack, earlier, answer) =>
      this.#accept(stack, await (answer ?? this.check(stack)), earlier),
    show: (stack, config) => this.#show("config.load", stack, config),
  });
  /** The write that was sent straight to the actor, while it is being made. */
  #sent: ConfigWrite | undefined;

  constructor(host: StoreHost, builtIn: unknown) {
    this.#host = host;
    this.#reader.addBuiltIn(builtIn);
    this.#watchers = new Watchers((path) => this.read(path), host.onEndlessWatcher);
  }

  get builtIn(): Table {
    return this.#reader.builtIn;
  }

  /** The config, and all that lies beneath it. Any of them may list a key as secret. */
  get layers(): Layer[] {
    const { beneathWrites, merged } = this.stack;
    return [
      plainLayer(this.builtIn, { kind: "default" }),
      ...beneathWrites.layers,
      ...[merged, this.stored].map((data) => plainLayer(data, { kind: "runtime" })),
    ];
  }

  /** Resolves when an async schema has passed or withdrawn every change so far. */
  get checked(): Promise<unknown> | undefined {
    return this.#pending.done;
  }

  /** What a service must wait for before it starts, if anything. */
  get settled(): Promise<unknown> | undefined {
    return this.ready ?? this.checked;
  }

  read(path: Path): unknown {
    return this.#reader.read(this.stored, path);
  }

  explain(path: Path): Explanation {
    const found = {
      value: this.read(path),
      ...this.stack.explain(path, this.stored, this.builtIn),
    };
    if (found.value !== undefined) return found;
    // The config holds a service's table as it was given, without the defaults of its schema.
    const value = defaultAt(this.#tablesFor(this.stack).get(path[0]!), path.slice(1));
    return value === undefined ? found : { ...found, value, source: { kind: "default" } };
  }

  /** The listener must not throw. Returns its remover. */
  watch(path: Path, listener: WatchListener): () => void {
    return this.#watchers.add(path, listener);
  }

  /** Calls the watchers of what has changed. */
  announce(): void {
    this.#watchers.announce();
  }

  /** Throws on bad input, and then changes nothing. So do the other methods that change the config. */
  write(event: ConfigWrite): void {
    const { stored: shown, stack } = this;
    if (event.type === "config.defaults") {
      return this.#changeOrWithdraw(event, (now) => now.withDefaults(event, shown));
    }
    const next = applyWrite(shown, event);
    const writes = writesOf(event, shown, next);
    if (event.type === "config.unset")
      for (const keeper of this.keepers) keeper.onDrop(pathOf(event));
    const { schema } = stack.lower;
    if (schema) {
      const { added, reverted } = schema.writeBack.toInput(
        writes,
        { input: stack.merged, output: shown },
        next,
      );
      return this.#changeOrWithdraw(event, (now) => now.withWrites(added, reverted));
    }
    // A recipe may have made writes of its own, which `next` lacks.
    if (this.keepers.length || this.stored !== shown || stack.beneathWrites.complaintsFor) {
      return this.#changeOrWithdraw(event, (now) => now.withWrites(writes));
    }
    if (next.lifecycle !== shown.lifecycle) checkTimeouts(next);
    this.stack.addWrites(writes, next);
    this.#show(event, this.stack, next);
  }

  /** Makes a write that the chart is taking at this moment, and so need not be told of. */
  writeForChart(event: ConfigWrite): void {
    this.#sent = event;
    try {
      this.write(event);
    } finally {
      this.#sent = undefined;
    }
  }

  setLayer(name: string, table: unknown, isSecret: boolean): void {
    if (table !== undefined) assertTable(table);
    const layer = table && { ...plainLayer(toLayerData(table), { kind: "layer", name }), isSecret };
    this.#changeOrWithdraw("config.layer", (stack) => {
      const named = new Map(stack.lower.named);
      if (layer) named.set(name, layer);
      else named.delete(name);
      return stack.with({ named });
    });
  }

  revert(path: Path): void {
    for (const keeper of this.keepers) keeper.onDrop(path);
    this.#changeOrWithdraw("config.revert", (stack) => stack.withWrites([], [path]));
  }

  replaceFirst(table: unknown): void {
    assertTable(table);
    const first = reuse(toLayerData(table), this.stack.lower.first);
    if (first === this.stack.lower.first) return;
    this.#changeOrWithdraw("config.layer", (stack) => stack.with({ first }));
  }

  /** Makes all that has been written so far a part of the first config. */
  endFirstConfig(): void {
    this.isConstructing = false;
    const change = this.keepers.reduce<StackChange>(
      (inner, keeper) => keeper.spare(inner),
      (stack) => stack.withWritesAsFirst(),
    );
    const stack = change(this.stack);
    if (!this.checked && stack.merged === this.stack.merged) this.stack = stack;
    else this.#changeOrWithdraw("config.layer", change);
  }

  /** Returns a promise, which may reject, if the schema is async. */
  useSchema(validator: unknown): Promise<void> | undefined {
    if (typeof (validator as StandardSchemaV1 | null)?.["~standard"]?.validate !== "function") {
      throw expected(
        "APPCORE_INVALID_ARGUMENT",
        "a Standard Schema for the option schema",
        validator,
      );
    }
    const schema = new AppSchema(validator as StandardSchemaV1);
    return this.change("config.layer", (stack) => stack.with({ schema }));
  }

  /** Notes that a table belongs to a service, so that the app's schema leaves it alone. */
  reserve(name: string, schema: TableSchema | undefined): void {
    this.services.set(name, schema);
    for (const keeper of this.keepers) {
      const checked = schema && keeper.onService(name, schema);
      if (checked) void this.delayServices(checked);
    }
    // A loader loads again for each new service.
    if (this.stack.lower.load || own(this.stack.merged, name) === own(this.stored, name)) return;
    this.#changeOrWithdraw("config.layer", (stack) => stack);
  }

  /** Makes services wait until `work` has settled, and the schema has passed what was written by then. */
  delayServices(work: Promise<unknown>): Promise<unknown> {
    const ready: Promise<void> = Promise.allSettled([this.ready, work])
      .then(() => this.checked)
      .then(() => {
        if (this.ready === ready) this.ready = undefined;
      });
    this.ready = ready;
    return ready.then(() => work);
  }

  /**
   * Checks a change and makes it, or throws. With an async schema the change shows at once, and the
   * promise rejects when it has been withdrawn. `verdict` is a check that was made beforehand.
   */
  change(cause: Cause, change: StackChange, verdict?: Verdict): Promise<void> | undefined {
    const before = { stack: this.stack, output: this.stored };
    const stack = change(before.stack);
    for (const keeper of this.keepers) keeper.check(stack);
    const answer = this.checked ? undefined : (verdict ?? this.check(stack));
    if (answer && !("then" in answer)) {
      // The schema's own code has written, and `stack` lacks that.
      if (this.stack !== before.stack) return this.change(cause, change);
      this.#show(cause, stack, this.#accept(stack, answer, before));
      return undefined;
    }

    const done = this.#pending.add(change, before, answer);
    this.#show(cause, stack, uncheckedOutput(stack, before));
    return done;
  }

  /** What the schema makes of a stack. It changes nothing. */
  check(stack: Stack, canWait = false): Verdict | Promise<Verdict> {
    const {
      merged: input,
      writes,
      lower: { schema, load },
    } = stack;
    if (!schema) return { output: input };
    const earlier = this.#pending.passed ?? { stack: this.stack, output: this.stored };
    const subject = {
      input,
      writes,
      load,
      fromProgram: stack.fromProgram,
      builtIn: load?.builtIn ?? this.builtIn,
      services: this.#tablesFor(stack),
      earlier: {
        input: earlier.stack.merged,
        output: earlier.output,
        writes: earlier.stack.writes,
      },
    };
    return schema.check(subject, canWait);
  }

  /** The error for a change that is refused. The masker first learns its values, which may be quoted. */
  refuse({ beneathWrites, merged }: Stack, complaints: readonly Complaint[]): AppcoreError {
    this.noteRefused([...beneathWrites.layers, plainLayer(merged, { kind: "runtime" })]);
    return invalidConfig(complaints, this.#host.masker());
  }

  noteRefused(layers: readonly Layer[]): void {
    this.refused = layers;
    this.#host.onLayers();
  }

  #tablesFor({ lower: { load } }: Stack): ReadonlyMap<string, TableSchema | undefined> {
    return load ? new Map([...this.services, ...load.services]) : this.services;
  }

  #changeOrWithdraw(cause: Cause, change: StackChange): void {
    this.change(cause, change)?.catch(this.#host.onWithdrawn);
  }

  /** Returns the new config, or throws. */
  #accept(stack: Stack, verdict: Verdict, before: Checked): Table {
    const { merged, beneathWrites, lower } = stack;
    const complaints = [...(beneathWrites.complaintsFor?.(merged) ?? [])];
    for (const { path, message } of verdict.issues ?? []) {
      complaints.push({
        key: formatKey(path),
        message,
        source: stack.explain(path, merged, EMPTY).source,
      });
    }
    if (verdict.issues || complaints.length) {
      throw this.refuse(stack, complaints);
    }
    checkTimeouts(verdict.output);
    lower.schema?.writeBack.noteChange(
      { input: before.stack.merged, output: before.output },
      verdict.output,
    );
    return verdict.output;
  }

  #show(cause: Cause, stack: Stack, config: Table): void {
    const [host, before, { lower }] = [this.#host, this.stored, this.stack];
    const builtIn = this.builtIn;
    this.stack = stack;
    this.stored = config;
    this.version++;
    if (stack.lower !== lower) {
      if (stack.lower.load) this.#reader.addBuiltIn(stack.lower.load.builtIn);
      this.#watchers.note(diff(builtIn, this.builtIn));
      // A layer that the others override changes nothing, but it may still hold a secret.
      host.onLayers();
    }

    const isWrite = typeof cause === "object";
    if (config !== before) {
      const isLocal = isWrite && !stack.lower.schema && stack.lower === lower;
      const changes =
        cause === "config.load"
          ? [{ path: [], before, after: config }]
          : changesAt(isLocal ? pathOf(cause) : [], before, config);
      this.#watchers.note(changes);
      host.onChanges(isWrite ? cause.type : cause, changes);
    }
    if (cause !== this.#sent) host.publish(isWrite ? cause : { type: "config.load" });
    if (this.builtIn !== builtIn) host.onBuiltIn(this.builtIn);
    for (const keeper of this.keepers) if (!this.checked) keeper.onChange(this.stack);
  }
}

/** What an event adds to the layer of writes. `after` is the config with the event applied. */
function writesOf(event: ConfigWrite, before: Table, after: Table): Write[] {
  if (event.type === "config.update") {
    return diff(before, after).map(({ path, after: value }) => ({ path, value }));
  }
  const path = pathOf(event);
  const given = event.type === "config.unset" ? (path.length ? undefined : EMPTY) : event.value;
  if (given === undefined && after === before) return [];
  const value = typeof given === "object" ? adopt(given, readPath(after, path)) : given;
  return [{ path, value, replaces: event.type !== "config.set" }];
}
