import type { ServiceCause } from "../../app/base/JournalEvent.js";
import type { LogRecord } from "./Logger.js";

interface Series {
  cause: ServiceCause;
  count: number;
  /** The count that the log was last given. */
  logged: number;
  lastAt: number;
}

/** After this long without it, a failure is news again. */
const FORGET_AFTER = 5 * 60_000;
/** Errors that differ each time must not fill the memory. */
const MAX_SERIES = 20;

/** Gives a service's repeated failure once, and then its count: at 10, 100 and so on, and at its end. */
export class Repeats {
  readonly #series = new Map<string, Series>();
  readonly #countRecord: (cause: ServiceCause, count: number) => LogRecord;

  constructor(countRecord: (cause: ServiceCause, count: number) => LogRecord) {
    this.#countRecord = countRecord;
  }

  has(cause: ServiceCause): boolean {
    return [...this.#series.values()].some((series) => series.cause === cause);
  }

  /** What to log of a failure. Those with the same cause and `likeness` are repeats. */
  fold(record: LogRecord, cause: ServiceCause, likeness: unknown, at: number): LogRecord[] {
    const key = JSON.stringify([cause, likeness]);
    const series = this.#series.get(key);
    if (series && at - series.lastAt < FORGET_AFTER) {
      series.lastAt = at;
      return ++series.count === series.logged * 10 ? this.#tell(series) : [];
    }
    const counts = this.#series.size >= MAX_SERIES ? this.end() : series ? this.#tell(series) : [];
    this.#series.set(key, { cause, count: 1, logged: 1, lastAt: at });
    return [...counts, record];
  }

  /** The failures of one cause, or all of them, are over. Returns the counts that are not yet logged. */
  end(cause?: ServiceCause): LogRecord[] {
    const ended = [...this.#series].filter(([, series]) => !cause || series.cause === cause);
    for (const [key] of ended) this.#series.delete(key);
    return ended.flatMap(([, series]) => this.#tell(series));
  }

  #tell(series: Series): LogRecord[] {
    if (series.logged === series.count) return [];
    series.logged = series.count;
    return [this.#countRecord(series.cause, series.count)];
  }
}
