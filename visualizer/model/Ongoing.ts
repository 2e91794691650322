import type { Moment } from "./events.js";

/** Enough entries for a few tries of a refresh. */
const MAX_WITH_REPEATS = 20;

/** Things that report their state until they end, such as refreshes. Any moment can be looked up. */
export class Ongoing<Entry extends Moment> {
  /** Counts changes, for those who cache what they derive. */
  version = 0;
  readonly #entries = new Map<string | number, Entry[]>();
  readonly #hasEnded: (entry: Entry) => boolean;

  constructor(hasEnded: (entry: Entry) => boolean) {
    this.#hasEnded = hasEnded;
  }

  /** A repeat has no row in the log to go back to, so it is kept only while it is among the latest. */
  take(key: string | number, entry: Entry, isRepeat = false): void {
    const entries = this.#entries.get(key) ?? [];
    entries.push(entry);
    if (isRepeat && entries.length > MAX_WITH_REPEATS) entries.splice(MAX_WITH_REPEATS / 2, 1);
    if (isRepeat && this.#hasEnded(entry)) this.#entries.delete(key);
    else this.#entries.set(key, entries);
    this.version++;
  }

  latestOf(key: string | number): Entry | undefined {
    return this.#entries.get(key)?.at(-1);
  }

  /** Each that had not ended just after the entry `seq`: how it stood, and its entries until then. */
  at(seq: number): { latest: Entry; entries: Entry[] }[] {
    return [...this.#entries.values()].flatMap((all) => {
      const latest = all.findLast((entry) => entry.seq <= seq);
      if (!latest || this.#hasEnded(latest)) return [];
      return { latest, entries: all.filter((entry) => entry.seq <= seq) };
    });
  }

  /** Drops the entries of a forgotten range of `seq`, except those that later moments rest on. */
  forget(after: number, last: number): void {
    for (const [key, entries] of this.#entries) {
      const [first, latest] = [entries[0]!, entries.findLast(({ seq }) => seq <= last)];
      const isNeeded = (entry: Entry): boolean =>
        entry.seq <= after || entry.seq > last || entry === first || entry === latest;
      if (latest && first.seq > after && this.#hasEnded(latest)) this.#entries.delete(key);
      else this.#entries.set(key, entries.filter(isNeeded));
    }
    this.version++;
  }

  /** Forgets all that has not been heard of since `seq`, since it may have ended unheard. */
  dropSilentSince(seq: number): void {
    for (const [key, entries] of this.#entries) {
      const latest = entries.at(-1)!;
      if (latest.seq < seq && !this.#hasEnded(latest)) this.#entries.delete(key);
    }
    this.version++;
  }
}
