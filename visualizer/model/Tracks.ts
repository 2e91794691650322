import type { Gap, Moment } from "./time.js";

/** Things of one kind that report how they stand, such as problems. Any moment can be looked up. */
export class Tracks<Entry extends Moment, Key = string | number> {
  readonly #entries = new Map<Key, Entry[]>();
  readonly #keyOf: (entry: Entry) => Key;
  #gap: Gap | undefined;

  constructor(keyOf: (entry: Entry) => Key) {
    this.#keyOf = keyOf;
  }

  get keys(): Key[] {
    return [...this.#entries.keys()];
  }

  take(entry: Entry): void {
    const key = this.#keyOf(entry);
    if (!this.#entries.get(key)?.push(entry)) this.#entries.set(key, [entry]);
  }

  /** Takes the present after a gap. What has not been heard of since the gap has stood so since. */
  resume(gap: Gap, present: readonly Omit<Entry, keyof Moment>[], now: Moment): void {
    this.#gap = gap;
    for (const entry of present as Entry[]) {
      const isHeard = this.knownAt(this.#keyOf(entry), Infinity).length > 0;
      this.take({ ...entry, ...(isHeard ? now : gap.to) });
    }
  }

  /** One thing's entries up to and including `seq`. */
  entriesUpTo(key: Key, seq: number): Entry[] {
    return this.#entries.get(key)?.filter((entry) => entry.seq <= seq) ?? [];
  }

  /** The entries that tell how one thing stood at `seq`. None tells anything across the gap. */
  knownAt(key: Key, seq: number): Entry[] {
    const first = this.#gap && seq > this.#gap.from.seq ? this.#gap.to.seq : 0;
    return this.entriesUpTo(key, seq).filter((entry) => entry.seq >= first);
  }

  /** How each thing stood just after the entry `seq`, if that is known. */
  latestAt(seq: number): Entry[] {
    return this.keys.flatMap((key) => this.knownAt(key, seq).at(-1) ?? []);
  }
}
