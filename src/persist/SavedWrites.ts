import { ageOf, tick } from "../../machines/clock.js";
import { adopt } from "../../machines/config/adopt.js";
import { formatKey, parseKey, type Path } from "../../machines/config/keys.js";
import { EMPTY, isTable, own, type Table } from "../../machines/config/Table.js";
import type { AppControl } from "../app/api/AppControl.js";
import { warn } from "../app/base/platform.js";
import { checkSchema } from "../config/checkSchema.js";
import type { TableSchema } from "../config/ConfigLoader.js";
import type { Keeper } from "../config/ConfigStore.js";
import { invalidConfig, type Complaint } from "../config/invalidConfig.js";
import type { Stack, StackChange } from "../config/Stack.js";
import { printable } from "../secrets/printable.js";
import { choicesIn, differences, overlay, toChoices, within, type Choices } from "./Choices.js";
import type { SharedItem } from "./SharedItem.js";
import { run, type Steps } from "./steps.js";
import { choicesOf, parseText, toText, type StoredForm } from "./storedForm.js";

export interface SavingRules {
  keys: readonly Path[];
  version: number;
  migrate: ((data: Table, from: number) => unknown) | undefined;
}

/** What the storage holds. */
interface Stored {
  text: string | undefined;
  choices: Choices;
  saves: StoredForm["saves"];
  wasMigrated?: boolean;
}

/** For this long, another tab's save may have begun before ours and so have overwritten it. */
const RACE_WINDOW = 10_000;

/** How many apps the stored form remembers the saves of. */
const MAX_SAVERS = 10;

/**
 * Keeps the program's writes under some keys in step with one item of a storage. Restoring, saving
 * and following another tab are one exchange: it reads the item, lays the unsaved changes over that,
 * and gives the result to whichever side lacks it.
 */
export class SavedWrites implements Keeper {
  readonly #control: AppControl;
  readonly #item: SharedItem;
  readonly #rules: SavingRules;
  /** The choices that the app has. */
  #local: Choices;
  /** Where the app has changed them since the last save. */
  #unsaved: Path[];
  #recentSaves: { number: number; at: number; paths: Path[] }[] = [];
  #saveCount = 0;
  #stored: Stored | undefined;
  /** While the schema refuses a stored choice: the lower layers with which it was last tried. */
  #refusedOver: Stack["lower"] | undefined;
  /** The services whose schemas have not seen the choices in their tables yet. */
  readonly #newServices: Map<string, TableSchema | undefined>;
  #hasRead = false;
  #wasCleared = false;
  #isBusy = false;
  /** Whether the app is being given stored choices, which are no changes to save. */
  #isApplying = false;
  #isDue = false;
  #work: Promise<void> | undefined;
  #latest: { nodes: unknown[]; choices: Choices } | undefined;

  constructor(control: AppControl, item: SharedItem, rules: SavingRules) {
    this.#control = control;
    this.#item = item;
    this.#rules = rules;
    this.#local = this.#choicesIn(control.config.stack);
    this.#unsaved = differences(this.#local, new Map());
    this.#newServices = new Map(control.config.services);
  }

  get keys(): readonly Path[] {
    return this.#rules.keys;
  }

  check(stack: Stack): void {
    this.#choicesIn(stack);
  }

  onChange(stack: Stack): void {
    if (this.#isApplying) return;
    const local = this.#choicesIn(stack);
    const changed = differences(this.#local, local);
    this.#local = local;
    this.#unsaved = this.#unsaved.concat(changed);
    if (changed.length) this.#control.problems.end(this.#newServices);
    // A choice may be valid only together with a layer that comes later.
    const mayPassNow = this.#refusedOver && this.#refusedOver !== stack.lower;
    if (changed.length || mayPassNow) void this.exchange();
  }

  onService(name: string, schema: TableSchema): Promise<void> | undefined {
    this.#newServices.set(name, schema);
    return within(this.#local, [[name]]).length ? this.exchange() : undefined;
  }

  onDrop(path: Path): void {
    if (this.#hasRead) return;
    for (const key of this.#rules.keys) {
      if (isUnder(key, path) || isUnder(path, key))
        this.#unsaved.push(isUnder(key, path) ? path : key);
    }
  }

  spare(change: StackChange): StackChange {
    return (stack) =>
      change(stack.withWrites([], this.#rules.keys)).withWrites([
        ...this.#choicesIn(stack).values(),
      ]);
  }

  /** Another tab has saved, or has cleared the storage. */
  follow(wasCleared: boolean): void {
    this.#wasCleared ||= wasCleared;
    void this.exchange();
  }

  /** Resolves when all is saved. It tries a failed save once more. */
  async flush(): Promise<void> {
    await this.#control.config.checked;
    await this.#work;
    if (this.#unsaved.length) await this.exchange();
  }

  /** Returns a promise if it must wait for something. It neither throws nor rejects. */
  exchange(): Promise<void> | undefined {
    this.#isDue = true;
    if (!this.#isBusy) this.#work = run(this.#exchangeWhileDue());
    return this.#work;
  }

  *#exchangeWhileDue(): Steps {
    this.#isBusy = true;
    while (this.#isDue) {
      this.#isDue = false;
      try {
        yield this.#item.exclusively(() => run(this.#exchangeOnce()));
      } catch (error) {
        this.#report(
          this,
          `The storage of "${this.#item.name}" cannot be used`,
          error,
          "Changes are not saved",
        );
      }
    }
    this.#isBusy = false;
  }

  *#exchangeOnce(): Steps {
    const { problems } = this.#control;
    const text = (yield this.#item.read()) ?? undefined;
    if (text !== undefined && typeof text !== "string") throw new Error("getItem gave no text.");
    let stored: Stored;
    let fault: { error: unknown } | undefined;
    try {
      stored = yield* this.#open(text);
      this.#retryLostSaves(stored);
      if (stored !== this.#stored || this.#refusedOver)
        fault = yield* this.#restore(stored.choices);
      this.#stored = stored;
    } catch (error) {
      fault = { error };
      this.#stored = undefined;
      stored = { text, choices: this.#local, saves: {} };
    }

    const mustSave = this.#unsaved.length > 0 || stored.wasMigrated;
    if (fault) {
      // A tab of a later version may save all day, and its data is in danger only when we save.
      const copy = mustSave || !this.#hasRead ? yield* this.#setAside(text!) : this.#item.name;
      this.#reportUnusable(this, fault.error, copy);
    }
    this.#hasRead = true;
    if (mustSave) yield* this.#save(stored);
    if (!fault) problems.end(this);
    yield* this.#dropWhatServicesRefuse();
  }

  /** Otherwise one saved value would fail the start at every visit. */
  *#dropWhatServicesRefuse(): Steps {
    const { config, secrets } = this.#control;
    for (const [name, schema] of this.#newServices) {
      this.#newServices.delete(name);
      const choices = within(this.#local, [[name]]).map(({ path }) => path);
      if (!schema || !choices.length) continue;
      const complaints = (yield complaintsOf(schema, name, config.read([name]))) as Complaint[];
      const refused = blamedBy(complaints, choices);
      if (!refused.length) continue;
      const copy = this.#stored?.text ? yield* this.#setAside(this.#stored.text) : this.#item.name;
      yield config.change("config.restore", (stack) => stack.withWrites([], refused));
      this.#reportUnusable(this.#newServices, invalidConfig(complaints, secrets.masker), copy);
    }
  }

  /** Throws if the text cannot be used. */
  *#open(text: string | undefined): Steps<Stored> {
    const wasCleared = this.#wasCleared;
    this.#wasCleared = false;
    if (text === undefined)
      return { text, choices: wasCleared ? new Map() : this.#local, saves: {} };
    if (text === this.#stored?.text) return this.#stored;

    const { version, migrate } = this.#rules;
    const form = parseText(text);
    const wasMigrated = form.version !== version;
    if (form.version > version || (wasMigrated && !migrate)) {
      throw new Error(
        `It has version ${form.version}, and this program has ${version}${form.version < version ? " and no migrate" : ""}.`,
      );
    }
    // A migration may change its argument, so it gets a copy that is not frozen.
    const data = wasMigrated
      ? yield migrate!(JSON.parse(JSON.stringify(form.data)) as Table, form.version)
      : form.data;
    if (!isTable(data)) throw new Error("migrate did not return a plain object.");
    return {
      text,
      choices: choicesOf(form, adopt(data, form.data)),
      saves: form.saves,
      wasMigrated,
    };
  }

  /** No storage can read and write in one step, so two tabs that save at once may lose one save. */
  #retryLostSaves({ text, saves }: Stored): void {
    const included = text === undefined ? Infinity : (saves[this.#control.id] ?? 0);
    const recent = this.#recentSaves;
    while (recent.length && ageOf(recent[0]!.at) > RACE_WINDOW) recent.shift();
    while (recent.length && recent.at(-1)!.number > included) {
      this.#unsaved = this.#unsaved.concat(recent.pop()!.paths);
    }
  }

  /**
   * Gives the app the stored choices, except where it has changed its own. Those that the schema
   * refuses stay in the storage alone, and the refusal is returned.
   */
  *#restore(stored: Choices): Steps<{ error: unknown } | undefined> {
    const ours = toChoices(within(stored, this.#rules.keys));
    let fault: { error: unknown } | undefined;
    let refused: Path[] = [];
    const { lower } = this.#control.config.stack;
    this.#refusedOver = undefined;
    for (;;) {
      while (this.#control.config.checked) yield this.#control.config.checked;
      const wanted = overlay(ours, this.#local, this.#unsaved.concat(refused));
      const paths = differences(this.#local, wanted);
      try {
        if (paths.length) yield* this.#apply(wanted, paths);
        if (fault) this.#refusedOver = lower;
        this.#isDue ||= !!fault && lower !== this.#control.config.stack.lower;
        return fault;
      } catch (error) {
        const blamed = blamedBy((own(error, "problems") ?? []) as Complaint[], paths);
        refused = refused.concat(blamed.length ? blamed : paths);
        fault ??= { error };
      }
    }
  }

  /** Throws if the schema refuses the change. */
  *#apply(wanted: Choices, paths: readonly Path[]): Steps {
    const { config } = this.#control;
    const change: StackChange = (stack) => stack.withWrites(within(wanted, paths), paths);
    const restored = this.#choicesIn(change(config.stack));
    this.#isApplying = true;
    try {
      yield config.change("config.restore", change);
      this.#local = restored;
    } finally {
      this.#isApplying = false;
      // The program may have written meanwhile.
      if (!config.checked) this.onChange(config.stack);
    }
  }

  *#save(stored: Stored): Steps {
    const { id } = this.#control;
    const paths = this.#unsaved.splice(0);
    const number = ++this.#saveCount;
    const choices = overlay(stored.choices, this.#local, paths);
    const others = Object.entries(stored.saves).filter(([saver]) => saver !== id);
    const saves = Object.fromEntries([...others, [id, number] as const].slice(-MAX_SAVERS));
    const text = toText(choices, this.#rules.version, saves);
    try {
      yield this.#item.write(text);
    } catch (error) {
      this.#unsaved = [
        ...new Map(
          [...paths, ...this.#unsaved].map((path) => [JSON.stringify(path), path]),
        ).values(),
      ];
      throw error;
    }
    this.#stored = { text, choices, saves };
    this.#recentSaves.push({ number, at: tick(), paths });
    this.#item.announce();
  }

  /** Copies a text to the first name that is free, or that has it already. Returns that name. */
  *#setAside(text: string): Steps<string> {
    for (let count = 1; ; count++) {
      const name = `${this.#item.name}.unusable${count > 1 ? count : ""}`;
      const held = (yield this.#item.read(name)) ?? undefined;
      if (held === undefined) yield this.#item.write(text, name);
      if (held === undefined || held === text) return name;
    }
  }

  #reportUnusable(key: object, error: unknown, copy: string): void {
    const message = `The saved settings "${this.#item.name}" cannot be used`;
    this.#report(key, message, error, `They are kept as "${copy}"`);
  }

  #report(key: object, message: string, error: unknown, next: string): void {
    const control = this.#control;
    const isListed = (): boolean => control.problems.list.some((one) => one.message === message);
    const isNew = !isListed();
    control.problems.set(key, { code: "storage.unusable", message, error, next });
    if (!isNew) return;
    // `run` tells of the problem itself, and it may be given the app only after the restore.
    control.app.running(() => {
      if (control.isSupervised || !isListed()) return;
      warn(`${message}: ${printable(control.secrets.masker.message(error))}`);
    });
  }

  /** A write under another key leaves the nodes of ours as they are. */
  #choicesIn(stack: Stack): Choices {
    const { keys } = this.#rules;
    const nodes = keys.map((key) => {
      const { node, isExact } = stack.writes.nearest(key);
      return (isExact || node.hides) && node;
    });
    if (!this.#latest?.nodes.every((node, index) => node === nodes[index])) {
      this.#latest = { nodes, choices: choicesIn(stack, keys) };
    }
    return this.#latest!.choices;
  }
}

/** What a service's schema has against its table. If it throws, the service's start reports that. */
async function complaintsOf(
  schema: TableSchema,
  name: string,
  table: unknown,
): Promise<Complaint[]> {
  const { issues = [] } = await checkSchema(schema, table ?? EMPTY).catch(() => ({ issues: [] }));
  return issues.map(({ path, message }) => ({
    key: formatKey([name, ...path]),
    message,
    source: undefined,
  }));
}

/** The paths that lie at, above or under the key of a complaint. */
function blamedBy(complaints: readonly Complaint[], paths: readonly Path[]): Path[] {
  const keys = complaints.map(({ key }) => (key ? parseKey(key) : []));
  return paths.filter((path) => keys.some((key) => isUnder(key, path) || isUnder(path, key)));
}

function isUnder(outer: Path, inner: Path): boolean {
  return outer.every((part, at) => part === inner[at]);
}
