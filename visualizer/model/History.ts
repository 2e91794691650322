import { START } from "../../src/app/base/Journal.js";
import { copyJson, putJson } from "../../src/inspect/stream/putJson.js";
import type { ConfigChange, JsonTable } from "../../src/inspect/stream/StreamEvent.js";
import type { Logged } from "./events.js";
import type { LogLine } from "./logLine.js";

/** One row of the log: an event, and how often it has happened until `lastAt`. */
export type LogEntry = Logged & { line: LogLine; count: number; lastAt: number };

/** What has been said of one service since it was last well for some time. */
interface Episode {
  hasFailed: boolean;
  wellSince?: number | undefined;
  rows: Map<string, LogEntry>;
}

/** After the start, between this many entries and twice as many are kept. */
const LATEST = 2000;
/** How far back to look for the row that an error repeats, or that tells of the same failure. */
const NEARBY = 10;
/** A service that fails again within this many milliseconds of coming up is failing in a loop. */
const RELAPSE = 5000;

/** The bounded log of one app. Any earlier config is replayed from it, so none is stored. */
export class History {
  readonly entries: LogEntry[] = [];
  readonly #episodes = new Map<string, Episode>();
  #startLength = 0;
  /** How many entries were kept when the middle of the log was last dropped. */
  #keptFromMiddle = 0;

  /** Gives an event a row, or counts it in the row that it repeats. Returns whether it is a repeat. */
  add(event: Logged, line: LogLine, isStarting: boolean): boolean {
    const { entries } = this;
    const entry = { ...event, line, count: 1, lastAt: event.at };
    const repeated = this.#rowRepeatedBy(entry);
    if (repeated) {
      repeated.count++;
      repeated.lastAt = event.at;
    } else if (!this.#joinFailure(entry)) {
      if (isStarting && entries.length < START) this.#startLength = entries.length + 1;
      entries.push(entry);
    }
    return repeated !== undefined;
  }

  /** An event without a row may complete what the last row says. Going back to that row then shows it too. */
  extendLastRow(plugin: string | undefined, seq: number): void {
    const last = this.entries.at(-1);
    if (plugin !== undefined && last?.line.plugin === plugin && last.count === 1) last.seq = seq;
  }

  /**
   * Drops the middle of a log that has grown too long, except for the transitions and each plugin's
   * first failure. Returns the whole range of `seq` that is now forgotten, if it dropped any.
   */
  makeRoom(): [after: number, last: number] | undefined {
    const { entries } = this;
    if (entries.length - this.#startLength - this.#keptFromMiddle <= 2 * LATEST) return undefined;

    const middle = entries.slice(this.#startLength, -LATEST);
    const failed = new Set<string | undefined>();
    const kept = middle.filter(
      ({ type, line: { plugin, isFailure } }) =>
        type === "transition" || (isFailure && !failed.has(plugin) && failed.add(plugin)),
    );
    const { app, seq, at } = middle.at(-1)!;
    const dropped = countEvents(middle) - countEvents(kept);
    const gap = {
      type: "gap",
      app,
      seq: seq + 0.5,
      at,
      dropped,
      config: this.configAt(seq),
    } as const;
    const row = { ...gap, line: { text: "" }, count: 1, lastAt: at };
    entries.splice(this.#startLength, middle.length, ...kept, row);
    this.#keptFromMiddle = kept.length;
    this.#episodes.clear();
    return [entries[this.#startLength - 1]?.seq ?? 0, seq];
  }

  /** The config just after an entry. */
  configAt(seq: number): JsonTable {
    const last = this.entries.findLastIndex((entry) => entry.seq <= seq);
    const past = this.entries.slice(0, last + 1);
    const gap = past.findLast((entry) => entry.type === "gap");
    const config = gap ? copyJson(gap.config) : {};
    for (const entry of gap ? past.slice(past.indexOf(gap)) : past) {
      if (entry.type === "config") applyChanges(config, entry.changes);
    }
    return config;
  }

  #rowRepeatedBy(entry: LogEntry): LogEntry | undefined {
    const { text, isFailure, episode: place } = entry.line;
    if (entry.type === "gap") this.#episodes.clear();
    if (entry.type === "error" || entry.type === "refused") {
      return this.entries.slice(-NEARBY).findLast(({ line }) => line.text === text);
    }
    if (!place) return undefined;

    let episode = this.#episodes.get(place.of);
    if (episode?.wellSince !== undefined) {
      const goesOn = (isFailure || place.isWell) && entry.at - episode.wellSince < RELAPSE;
      if (!goesOn) episode = undefined;
    }
    episode ??= { hasFailed: false, rows: new Map() };
    episode.wellSince = place.isWell ? (episode.wellSince ?? entry.at) : undefined;
    this.#episodes.set(place.of, episode);
    const repeated = episode.hasFailed ? episode.rows.get(place.step) : undefined;
    if (!repeated) episode.rows.set(place.step, entry);
    episode.hasFailed ||= !!isFailure;
    return repeated;
  }

  /** A plugin that fails also records an error, before or after. The two share the first one's row. */
  #joinFailure(entry: LogEntry): boolean {
    const { plugin, half } = entry.line;
    if (!half || plugin === undefined) return false;
    const row = this.entries
      .slice(-NEARBY)
      .findLast(({ line }) => line.plugin === plugin && line.half && line.half !== half);
    if (!row) return false;
    // The row that has a reason says more, and a service's row also names its instance.
    const fuller = [row, entry].find(({ type }) => type === "service");
    row.line = { ...(fuller ?? (half === "error" ? entry : row)).line, half: undefined };
    this.extendLastRow(plugin, entry.seq);
    return true;
  }
}

function countEvents(entries: readonly LogEntry[]): number {
  return entries.reduce(
    (sum, entry) => sum + (entry.type === "gap" ? entry.dropped : entry.count),
    0,
  );
}

/** Brings a config up to date, in place. */
export function applyChanges(config: JsonTable, changes: readonly ConfigChange[]): void {
  for (const { path, after } of changes) putJson(config, path, after);
}
