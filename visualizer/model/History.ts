import { START } from "../../src/app/base/Journal.js";
import { copyJson, putJson } from "../../src/inspect/stream/putJson.js";
import type { ConfigChange, JsonTable } from "../../src/inspect/stream/StreamEvent.js";
import type { Logged } from "./events.js";

export type LogEntry = Logged & { summary: string };

/** After the start, between this many entries and twice as many are kept. */
const LATEST = 2000;

/** The bounded log of one app. Any earlier config is replayed from it, so none is stored. */
export class History {
  readonly entries: LogEntry[] = [];
  #startLength = 0;

  /** Returns the whole range of `seq` that is now forgotten, if it had to make room. */
  add(entry: LogEntry, starting: boolean): [after: number, last: number] | undefined {
    const { entries } = this;
    if (starting && entries.length < START) this.#startLength = entries.length + 1;
    entries.push(entry);
    if (entries.length - this.#startLength <= 2 * LATEST) return undefined;

    const lost = entries.slice(this.#startLength, -LATEST);
    const { app, seq, at } = lost.at(-1)!;
    const dropped = lost.reduce((sum, old) => sum + (old.type === "gap" ? old.dropped : 1), 0);
    const config = this.configAt(seq);
    const gap = { type: "gap", app, seq: seq + 0.5, at, dropped, config, summary: "" } as const;
    entries.splice(this.#startLength, lost.length, gap);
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
}

/** Brings a config up to date, in place. */
export function applyChanges(config: JsonTable, changes: readonly ConfigChange[]): void {
  for (const { path, after } of changes) putJson(config, path, after);
}
