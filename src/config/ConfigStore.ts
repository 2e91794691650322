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
import { formatKey, isIndex, type Path } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { nest, readPath } from "../../machines/config/paths.js";
import { reuse } from "../../machines/config/reuse.js";
import { EMPTY, isTable, own, pick, type Table } from "../../machines/config/Table.js";
import type { ConfigLoad } from "../../machines/lifecycleTypes.js";
import { checkTimeouts } from "../../machines/timeouts.js";
import type { Masker } from "../secrets/Masker.js";
import { AppSchema, type Verdict } from "./AppSchema.js";
import { changesAt } from "./changesAt.js";
import type { TableSchema } from "./ConfigLoader.js";
import { invalidConfig, type Complaint } from "./invalidConfig.js";
import { plainLayer, type Explanation, type Layer } from "./Origins.js";
import { defaultAt } from "./SchemaPart.js";
import { Stack, toLayerData, type StackChange } from "./Stack.js";
import { run } from "./steps.js";
import { Watchers, type WatchListener } from "./Watchers.js";
import { writesOf } from "./Writes.js";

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
  /** A service with a schema has been added. */
  onService(name: string): void;
  /** The first load was refused. It takes back what it has restored, and tries that again after the load. */
  yieldToLoad(): void;
  /** Makes a change that leaves the keeper's writes as they are. */
  spare(change: StackChange): StackChange;
}

/** An app's config: a stack of layers, merged and then checked. */
export class ConfigStore {
  readonly keepers: Keeper[] = [];
  /** Whether the app's constructor is still setting the first config. */
  isConstructing = true;
  /** Is set while a keeper restores values, and resolves when it is done. */
  ready: Promise<unknown> | undefined;
  /** Resolves when an async schema has passed or withdrawn every change so far. */
  checked: Promise<unknown> | undefined;
  stack = new Stack();
  /** The built-in defaults, which lie beneath the stack. */
  builtIn: Table;
  /** Counts the changes, whether or not they altered a value. */
  version = 0;
  /** The layers of the last change that was refused. Its error may quote the secrets in them. */
  refused: readonly Layer[] = [];
  /** The tables that belong to services. */
  readonly services = new Map<string, TableSchema | undefined>();
  readonly #host: StoreHost;
  readonly #watchers: Watchers;
  /** The config with the built-in defaults, and what that was last made from. */
  #whole = { value: EMPTY, stored: EMPTY, builtIn: EMPTY };
  /** The changes that show already, but that an async schema has still to pass. */
  readonly #pending: StackChange[] = [];
  /** The stack without those changes. */
  #passed = this.stack;
  /** The write that was sent straight to the actor, while it is being made. */
  #sent: ConfigWrite | undefined;

  constructor(host: StoreHost, builtIn: unknown) {
    this.#host = host;
    assertTable(builtIn);
    this.builtIn = adopt(builtIn);
    this.#watchers = new Watchers((path) => this.read(path), host.onEndlessWatcher);
  }

  /** The config without the built-in defaults. */
  get stored(): Table {
    return this.stack.output;
  }

  /** The config, and all that lies beneath it. Any of them may list a key as secret. */
  get layers(): Layer[] {
    return [plainLayer(this.builtIn, { kind: "default" }), ...this.stack.layers];
  }

  /** What a service must wait for before it starts, if anything. */
  get settled(): Promise<unknown> | undefined {
    return this.ready ?? this.checked;
  }

  read(path: Path): unknown {
    const { stored, builtIn } = this;
    if (path.length && builtIn[path[0]!] === undefined) return readPath(stored, path);
    if (stored !== this.#whole.stored || builtIn !== this.#whole.builtIn) {
      // A table that is merged from both keeps its identity.
      const held = pick(this.#whole.value, (name) => isTable(builtIn[name]));
      this.#whole = { value: reuse(merge(stored, [builtIn], true), held), stored, builtIn };
    }
    return readPath(this.#whole.value, path);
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
    if (event.type === "config.defaults") return this.#addDefaults(event);
    const { stored: shown, stack } = this;
    const path = pathOf(event);
    const next = applyWrite(shown, event, path);
    const isBlank = this.isConstructing && shown === EMPTY && !stack.writes.root.keys;
    if (isBlank && event.type === "config.set") {
      // This spares a large first config the way through the layer of writes.
      return this.changeOrWithdraw(event, (now) => now.with({ first: toLayerData(next) }));
    }
    const writes = writesOf(event, path, shown, next);
    // A recipe may have made changes of its own, which `next` lacks.
    if (this.#isUnchecked && this.stack === stack && this.stored === shown) {
      if (next.lifecycle !== shown.lifecycle) checkTimeouts(next);
      stack.addWrites(writes, next);
      return this.#tell(event, changesAt(path, shown, next));
    }
    if (event.type === "config.unset") for (const keeper of this.keepers) keeper.onDrop(path);
    const checked = { input: stack.merged, output: shown };
    const [added, reverted] = stack.lower.schema?.writeBack.toInput(writes, checked, next) ?? [
      writes,
    ];
    this.changeOrWithdraw(event, (now) => now.withWrites(added, reverted));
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
    const data = table && toLayerData(adopt(table));
    this.changeOrWithdraw("config.layer", (stack) => {
      const named = new Map(stack.lower.named);
      if (data) named.set(name, { ...plainLayer(data, { kind: "layer", name }), isSecret });
      else named.delete(name);
      return stack.with({ named });
    });
  }

  revert(path: Path): void {
    for (const keeper of this.keepers) keeper.onDrop(path);
    this.changeOrWithdraw("config.revert", (stack) => stack.withWrites([], [path]));
  }

  /** Makes all that has been written so far a part of the first config, except what is kept. */
  endFirstConfig(): void {
    this.isConstructing = false;
    if (!this.stack.writes.root.keys) return;
    const change = this.keepers.reduce<StackChange>(
      (inner, keeper) => keeper.spare(inner),
      (stack) => stack.withWritesAsFirst(),
    );
    const stack = change(this.stack);
    if (this.checked || stack.merged !== this.stack.merged)
      return this.changeOrWithdraw("config.layer", change);
    stack.output = this.stored;
    this.stack = stack;
  }

  /** Returns a promise, which may reject, if the schema is async. */
  useSchema(validator: unknown): Promise<void> | undefined {
    if (typeof (validator as StandardSchemaV1 | null)?.["~standard"]?.validate !== "function") {
      const expectation = "a Standard Schema for the option schema";
      throw expected("APPCORE_INVALID_ARGUMENT", expectation, validator);
    }
    const schema = new AppSchema(validator as StandardSchemaV1);
    return this.change("config.layer", (stack) => stack.with({ schema }));
  }

  /**
   * Checks a change and makes it, or throws. With an async schema the change shows at once, and the
   * promise rejects when it has been withdrawn. `verdict` is a check that was made beforehand.
   */
  change(cause: Cause, change: StackChange, verdict?: Verdict): Promise<void> | undefined {
    const before = this.stack;
    const stack = change(before);
    for (const keeper of this.keepers) keeper.check(stack);
    const answer = this.checked ? undefined : (verdict ?? this.check(stack));
    if (answer && !("then" in answer)) {
      // The schema's own code has written, and `stack` lacks that.
      if (this.stack !== before) return this.change(cause, change);
      this.#accept(stack, answer, before);
      this.#show(cause, stack);
      return undefined;
    }

    if (!this.checked) this.#passed = before;
    this.#pending.push(change);
    const done = Promise.resolve(this.checked).then(() => this.#checkNext(answer));
    this.checked = done.catch(() => {});
    stack.output = stack.outputAfter(before);
    this.#show(cause, stack);
    return done;
  }

  /** The same for a caller that cannot wait. The app is told if the change is withdrawn. */
  changeOrWithdraw(cause: Cause, change: StackChange): void {
    this.change(cause, change)?.catch(this.#host.onWithdrawn);
  }

  /** What the schema makes of a stack. It changes nothing. */
  check(stack: Stack, canWait = false): Verdict | Promise<Verdict> {
    const { schema, load } = stack.lower;
    if (!schema) return { output: stack.merged };
    const earlier = this.checked ? this.#passed : this.stack;
    const builtIn = load?.builtIn ?? this.builtIn;
    const services = this.#tablesFor(stack);
    return run(schema.check(stack, { earlier, builtIn, services, canWait }));
  }

  /** The error for a change that is refused. The masker first learns its values, which may be quoted. */
  refuse(stack: Stack, complaints: readonly Complaint[]): AppcoreError {
    this.noteRefused(stack.layers);
    return invalidConfig(complaints, this.#host.masker());
  }

  noteRefused(layers: readonly Layer[]): void {
    this.refused = layers;
    this.#host.onLayers();
  }

  /** Whether nothing but a bad timeout can get a write refused, so that the stack may be changed in place. */
  get #isUnchecked(): boolean {
    const { lower, beneathWrites } = this.stack;
    return !lower.schema && !beneathWrites.complaintsFor && !this.keepers.length;
  }

  #addDefaults(event: ConfigWrite & { value: unknown }): void {
    const { stored: shown, stack } = this;
    const path = pathOf(event);
    const isPlain = this.#isUnchecked && event.value !== undefined && !path.some(isIndex);
    const offered = isPlain && nest(path, adopt(event.value, undefined, path));
    const gaps = isTable(offered) && stack.addDefaults(offered);
    if (!gaps) return this.changeOrWithdraw(event, (now) => now.withDefaults(event, shown));
    this.#host.onLayers();
    this.#tell(event, gaps);
  }

  #tablesFor({ lower: { load } }: Stack): ReadonlyMap<string, TableSchema | undefined> {
    return load ? new Map([...this.services, ...load.services]) : this.services;
  }

  /**
   * Checks the oldest pending change on top of those that have passed, so a bad one costs no other.
   * `answer` is a check that has begun already.
   */
  async #checkNext(answer: Promise<Verdict> | undefined): Promise<void> {
    const earlier = this.#passed;
    try {
      const stack = this.#pending[0]!(earlier);
      this.#accept(stack, await (answer ?? this.check(stack, true)), earlier);
      this.#passed = stack;
    } finally {
      this.#pending.shift();
      if (!this.#pending.length) this.checked = undefined;
      if (!this.checked || this.#passed === earlier) {
        const stack = this.#pending.reduce(tryChange, this.#passed);
        stack.output = stack.outputAfter(this.#passed);
        this.#show("config.load", stack);
      }
    }
  }

  /** Gives a stack its output, or throws. */
  #accept(stack: Stack, verdict: Verdict, earlier: Stack): void {
    const { merged, beneathWrites, lower } = stack;
    const complaints = [...(beneathWrites.complaintsFor?.(merged) ?? [])];
    for (const { path, message } of verdict.issues ?? []) {
      const { source } = stack.explain(path, merged, EMPTY);
      complaints.push({ key: formatKey(path), message, source });
    }
    if (verdict.issues || complaints.length) throw this.refuse(stack, complaints);
    stack.output = checkTimeouts(verdict.output);
    const replaced = { input: earlier.merged, output: earlier.output };
    lower.schema?.writeBack.noteChange(replaced, stack.output);
  }

  #show(cause: Cause, stack: Stack): void {
    const { builtIn, stored: before, stack: earlier } = this;
    const after = stack.output;
    this.stack = stack;
    if (stack.lower !== earlier.lower) {
      this.builtIn = merge(builtIn, [adopt(stack.lower.load?.builtIn ?? builtIn, builtIn)]);
      this.#watchers.note(diff(builtIn, this.builtIn));
      // A layer that the others override changes nothing, but it may still hold a secret.
      this.#host.onLayers();
    }
    const isLoad = cause === "config.load" && after !== before;
    this.#tell(cause, isLoad ? [{ path: [], before, after }] : changesAt([], before, after));
    if (this.builtIn !== builtIn) this.#host.onBuiltIn(this.builtIn);
    for (const keeper of this.keepers) if (!this.checked) keeper.onChange(this.stack);
  }

  #tell(cause: Cause, changes: readonly Change[]): void {
    const isWrite = typeof cause === "object";
    this.version++;
    this.#watchers.note(changes);
    if (changes.length) this.#host.onChanges(isWrite ? cause.type : cause, changes);
    if (cause !== this.#sent) this.#host.publish(isWrite ? cause : { type: "config.load" });
  }
}

/** Notes that a table belongs to a service, so that the app's schema leaves it alone. */
export function reserveTable(
  store: ConfigStore,
  name: string,
  schema: TableSchema | undefined,
): void {
  store.services.set(name, schema);
  if (schema) for (const keeper of store.keepers) keeper.onService(name);
  // A loader loads again for each new service.
  const { lower, merged, output } = store.stack;
  if (lower.load || own(merged, name) === own(output, name)) return;
  store.changeOrWithdraw("config.layer", (stack) => stack.withWrites([]));
}

/** A change that throws here will throw again when its turn comes, and is reported then. */
function tryChange(stack: Stack, change: StackChange): Stack {
  try {
    return change(stack);
  } catch {
    return stack;
  }
}
