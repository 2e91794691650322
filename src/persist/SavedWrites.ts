import { ageOf, tick } from "../../machines/clock.js";
import { formatKey, parseKey, type Path } from "../../machines/config/keys.js";
import { own, type Table } from "../../machines/config/Table.js";
import type { AppControl } from "../app/api/AppControl.js";
import { warn } from "../app/base/platform.js";
import type { Verdict } from "../config/AppSchema.js";
import { check } from "../config/checkSchema.js";
import type { ConfigStore, Keeper } from "../config/ConfigStore.js";
import { invalidConfig, type Complaint } from "../config/invalidConfig.js";
import type { Stack, StackChange } from "../config/Stack.js";
import { run, type Steps } from "../config/steps.js";
import type { Write } from "../config/Writes.js";
import { printable } from "../secrets/printable.js";
import { choicesIn, differences, overlay, toChoices, within, type Choices } from "./Choices.js";
import type { SharedItem } from "./SharedItem.js";
import { openText, toText, type Stored, type Versioning } from "./storedForm.js";

interface SavingRules extends Versioning {
  keys: readonly Path[];
}

/** Why some saved data cannot be used, and that data. */
interface Unusable {
  error: unknown;
  text: string;
}

/** For this long, another tab's save may have begun before ours and so have overwritten it. */
const RACE_WINDOW = 10_000;

/** How many apps the stored form remembers the saves of. */
const MAX_SAVERS = 10;

/**
 * Keeps the program's writes under some keys in step with one item of a storage. Restoring, saving
 * and following another tab are one exchange: it reads the item, lays the unsaved changes over that,
 * and gives the result to whichever side lacks it. A choice that a schema refuses stays in the storage
 * alone, since it would otherwise fail the start at every visit.
 */
export class SavedWrites implements Keeper {
  readonly keys: readonly Path[];
  readonly #control: AppControl;
  readonly #item: SharedItem;
  readonly #rules: SavingRules;
  /** The choices that the app has. */
  #local: Choices;
  /** Where the app has changed them since the last save. */
  #unsaved: Path[];
  #recentSaves: { number: number; at: number; paths: Path[] }[] = [];
  #saveCount = 0;
  /** What the storage held at the last exchange. */
  #stored: Stored | undefined;
  /** Is set while the app may lack or refuse some of that. It holds the lower layers of that time. */
  #doubtedOver: Stack["lower"] | undefined;
  #yieldsToLoad = false;
  #hasRead = false;
  #wasCleared = false;
  #isBusy = false;
  #isDue = false;
  #work: Promise<void> | void = undefined;
  #latest: { nodes: unknown[]; choices: Choices } | undefined;

  constructor(control: AppControl, item: SharedItem, rules: SavingRules) {
    this.keys = rules.keys;
    this.#control = control;
    this.#item = item;
    this.#rules = rules;
    this.#local = this.check(control.config.stack);
    this.#unsaved = differences(this.#local, new Map());
  }

  /** The choices in a stack. A write under another key leaves the nodes of ours as they are. */
  check(stack: Stack): Choices {
    const nodes = this.keys.map((key) => {
      const { node, isExact } = stack.writes.nearest(key);
      return (isExact || node.hides) && node;
    });
    if (!this.#latest?.nodes.every((node, index) => node === nodes[index])) {
      this.#latest = { nodes, choices: choicesIn(stack, this.keys) };
    }
    return this.#latest!.choices;
  }

  onChange(stack: Stack): void {
    const local = this.check(stack);
    const changed = differences(this.#local, local);
    this.#local = local;
    this.#unsaved = this.#unsaved.concat(changed);
    const doubted = this.#doubtedOver;
    if (changed.length || (doubted && this.#unsaved.length)) void this.exchange();
    // A choice may be valid only together with a layer that comes later.
    else if (doubted && doubted !== stack.lower) this.#restoreAgain();
  }

  onService(name: string): void {
    if (within(this.#local, [[name]]).length) this.#restoreAgain();
  }

  onDrop(path: Path): void {
    // `onChange` cannot see the end of a stored choice that the app lacks.
    if (this.#hasRead && !this.#doubtedOver) return;
    for (const key of this.keys) {
      if (overlaps(key, path)) this.#unsaved.push(path.length > key.length ? path : key);
    }
  }

  yieldToLoad(): void {
    this.#yieldsToLoad = true;
    this.#restoreAgain();
  }

  spare(change: StackChange): StackChange {
    return (stack) =>
      change(stack.withWrites([], this.keys)).withWrites([...this.check(stack).values()]);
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
  exchange(): Promise<void> | void {
    this.#isDue = true;
    if (!this.#isBusy) this.#work = run(this.#exchangeWhileDue());
    return this.#work;
  }

  #restoreAgain(): void {
    this.#doubtedOver = this.#control.config.stack.lower;
    const work = this.exchange();
    if (work) void delayServices(this.#control.config, work);
  }

  *#exchangeWhileDue(): Steps {
    this.#isBusy = true;
    while (this.#isDue) {
      this.#isDue = false;
      try {
        yield this.#item.exclusively(() => run(this.#exchangeOnce()));
      } catch (error) {
        this.#report(`The storage of "${this.#item.name}"`, error, "Changes are not saved");
      }
    }
    this.#isBusy = false;
  }

  *#exchangeOnce(): Steps {
    const text = yield* this.#item.read();
    let stored: Stored = { text, choices: this.#wasCleared ? new Map() : this.#local, saves: {} };
    let unusable: Unusable | undefined;
    let isOpen = true;
    this.#wasCleared = false;
    try {
      if (text !== undefined) {
        stored = text === this.#stored?.text ? this.#stored : yield* openText(text, this.#rules);
        this.#retryLostSaves(stored);
      }
      if (stored !== this.#stored || this.#doubtedOver) unusable = yield* this.#restore(stored);
    } catch (error) {
      isOpen = false;
      unusable = { error, text: text! };
    }

    const mustSave = this.#unsaved.length > 0 || stored.wasMigrated;
    if (unusable) {
      const { name } = this.#item;
      // A tab of a later version may save all day, and its data is in danger only when we save.
      const mustCopy = isOpen || mustSave || !this.#hasRead;
      const copy = mustCopy ? yield* this.#item.setAside(unusable.text) : name;
      this.#report(`The saved settings "${name}"`, unusable.error, `They are kept as "${copy}"`);
    }
    this.#hasRead = true;
    if (mustSave) stored = yield* this.#save(stored);
    if (!unusable) this.#control.problems.end(this);
    this.#stored = isOpen || mustSave ? stored : undefined;
  }

  /** No storage can read and write in one step, so two tabs that save at once may lose one save. */
  #retryLostSaves({ saves }: Stored): void {
    const included = saves[this.#control.id] ?? 0;
    const recent = this.#recentSaves;
    while (recent.length && ageOf(recent[0]!.at) > RACE_WINDOW) recent.shift();
    while (recent.length && recent.at(-1)!.number > included) {
      this.#unsaved = this.#unsaved.concat(recent.pop()!.paths);
    }
  }

  /** Gives the app the stored choices that every schema accepts, and returns the others. */
  *#restore({ text, choices, wasMigrated }: Stored): Steps<Unusable | undefined> {
    const { config } = this.#control;
    const { lower } = config.stack;
    const isEarly = this.#yieldsToLoad;
    const ours = isEarly ? [] : within(choices, this.keys);
    const refused = new Set<Write>();
    const errors: unknown[] = [];
    this.#yieldsToLoad = false;
    this.#doubtedOver = undefined;
    for (let offered = ours; ; offered = ours.filter((choice) => !refused.has(choice))) {
      try {
        yield* this.#apply(toChoices(offered));
        break;
      } catch (error) {
        errors.push(error);
        const problems = (own(error, "problems") ?? []) as Complaint[];
        const blamed = offered.filter(({ path }) => problems.some((one) => isAbout(one, path)));
        for (const choice of blamed.length ? blamed : offered) refused.add(choice);
        if (!blamed.length) break;
      }
    }
    if (isEarly || errors.length) this.#doubtedOver = lower;
    this.#isDue ||= !!this.#doubtedOver && lower !== config.stack.lower;
    if (!refused.size) return undefined;
    // This is the same text at each visit, so the copies do not pile up.
    const refusedText = toText(toChoices([...refused]), this.#rules.version, {});
    return { error: errors[0], text: wasMigrated ? text! : refusedText };
  }

  /** Gives the app some choices, except where it has changed its own. Throws if a schema refuses. */
  *#apply(offered: Choices): Steps {
    const { config } = this.#control;
    while (config.checked) yield config.checked;
    const { version } = config;
    const before = this.#local;
    const wanted = overlay(offered, before, this.#unsaved);
    const paths = differences(before, wanted);
    const stack = config.stack.withWrites(within(wanted, paths), paths);
    const verdict = paths.length
      ? ((yield config.check(stack)) as Verdict)
      : { output: config.stored };
    if (!verdict.issues)
      yield* this.#checkServices(verdict.output, overlay(offered, new Map(), this.#unsaved));
    if (config.version !== version) return yield* this.#apply(offered);
    if (!paths.length) return;
    try {
      // Set first, so that this change is not taken for one to save.
      this.#local = this.check(stack);
      void config.change("config.restore", () => stack, verdict);
    } catch (error) {
      this.#local = before;
      throw error;
    }
  }

  /** Throws what the services' schemas have against some choices. Other keys may be yet to load. */
  *#checkServices(output: Table, choices: Choices): Steps {
    const { config, secrets } = this.#control;
    for (const [name, schema] of config.services) {
      const paths = within(choices, [[name]]).map(({ path }) => path);
      if (!schema || !paths.length) continue;
      const { issues = [] } = yield* check(schema, output[name] ?? {});
      const complaints = issues
        .map(({ path, message }) => ({
          key: formatKey([name, ...path]),
          message,
          source: undefined,
        }))
        .filter((complaint) => paths.some((path) => isAbout(complaint, path)));
      if (complaints.length) throw invalidConfig(complaints, secrets.masker);
    }
  }

  *#save(stored: Stored): Steps<Stored> {
    const { id } = this.#control;
    const paths = this.#unsaved.splice(0);
    const number = ++this.#saveCount;
    const choices = overlay(stored.choices, this.#local, paths);
    const others = Object.entries(stored.saves).filter(([saver]) => saver !== id);
    const saves = Object.fromEntries([...others, [id, number] as const].slice(-MAX_SAVERS));
    const text = toText(choices, this.#rules.version, saves);
    try {
      yield* this.#item.save(text);
    } catch (error) {
      // Each key once, since a storage may stay full for good.
      const byKey = new Map(paths.concat(this.#unsaved).map((path) => [formatKey(path), path]));
      this.#unsaved = [...byKey.values()];
      throw error;
    }
    this.#recentSaves.push({ number, at: tick(), paths });
    return { text, choices, saves };
  }

  #report(what: string, error: unknown, next: string): void {
    const control = this.#control;
    const message = `${what} cannot be used`;
    const isListed = (): boolean => control.problems.list.some((one) => one.message === message);
    const isNew = !isListed();
    control.problems.set(this, { code: "storage.unusable", message, error, next });
    if (!isNew) return;
    // `run` tells of the problem itself, and it may be given the app only after the restore.
    control.app.running(() => {
      if (control.isSupervised || !isListed()) return;
      warn(`${message}: ${printable(control.secrets.masker.message(error))}`);
    });
  }
}

/** Makes services and loads wait for a restore, and until the schema has passed what was written by then. */
export function delayServices(config: ConfigStore, restored: Promise<void>): Promise<void> {
  const ready: Promise<void> = Promise.allSettled([config.ready, restored])
    .then(() => config.checked)
    .then(() => {
      if (config.ready === ready) config.ready = undefined;
    });
  config.ready = ready;
  return ready.then(() => restored);
}

function isAbout({ key }: Complaint, path: Path): boolean {
  return overlaps(key ? parseKey(key) : [], path);
}

/** Whether one path lies at or under the other. */
function overlaps(one: Path, other: Path): boolean {
  return one.every((part, at) => at >= other.length || part === other[at]);
}
