/** The kinds of problem. `docs/logs-and-traces.md` lists them for users. */
export type ProblemCode =
  /** Its start has failed, and will be tried again. */
  | "service.retrying"
  /** It is down, and no further try is planned. */
  | "service.failed"
  /** It did not start, because something that it needs did not. */
  | "service.skipped"
  /** It runs, but a critical check fails. */
  | "service.unhealthy"
  /** It runs, but a task, or a check that is not critical, fails. */
  | "service.degraded"
  /** An instance that was replaced or switched off is slow to stop. */
  | "service.stopping"
  /** A service keeps its old instance, because the change is not allowed or cannot work. */
  | "change.declined"
  /** A refresh or a restart has been tried, and has failed. */
  | "change.failing"
  /** The config does not load, so the last good one is in use. */
  | "config.refused"
  /** Saved settings cannot be read or written. */
  | "storage.unusable"
  | "start.slow"
  | "start.failed"
  | "stop.slow"
  /** A cleanup threw. */
  | "stop.failed"
  /** The stop has used up `shutdownTimeout`. */
  | "stop.overdue"
  /** An error is ending the process. */
  | "app.crashed"
  /** A mounted app is in `fail`. */
  | "subApp.failed";

/** What the owner of a problem says about it. */
export interface ProblemFacts {
  code: ProblemCode;
  /**
   * What is wrong, without a full stop and without the text of `error`: "mail has failed". It is
   * masked as a name is, so the owner must mask any free text in it, such as the label of a `wait()`.
   */
  message: string;
  service?: string | undefined;
  /** The cause. Views add its masked message to `message`. */
  error?: unknown;
  /** The other services or plugins that are held up or do without. */
  affects?: readonly string[] | undefined;
  /** What happens next, or what would help, without a full stop: "Attempt 3 of 5 follows". */
  next?: string | undefined;
  /** When `next` is due, in milliseconds since 1970. Views add "in 4 s" to `next`. */
  nextAt?: number | undefined;
}

export interface Problem extends ProblemFacts {
  /** The same from its beginning to its end, and unique within its app. */
  id: number;
  since: number;
}

export interface ProblemEvent {
  type: "problem";
  change: "begin" | "update" | "end";
  problem: Problem;
}

interface Journal {
  record(event: ProblemEvent): void;
}

/** What is wrong with one app now. Each problem is begun and ended by the part that it is about. */
export class Problems {
  readonly #journal: Journal;
  readonly #byKey = new Map<unknown, Problem>();
  #lastId = 0;

  constructor(journal: Journal) {
    this.#journal = journal;
  }

  /** The oldest comes first. */
  get list(): Problem[] {
    return [...this.#byKey.values()];
  }

  /**
   * Begins the problem under `key`, or replaces its facts and keeps its `since`. The same facts
   * again change nothing. A key is a text or an object, and is never shown.
   */
  set(key: unknown, facts: ProblemFacts, since = Date.now()): void {
    const old = this.#byKey.get(key);
    if (old && isSame(old, facts)) return;
    const problem = { ...facts, id: old?.id ?? ++this.#lastId, since: old?.since ?? since };
    this.#byKey.set(key, problem);
    this.#journal.record({ type: "problem", change: old ? "update" : "begin", problem });
  }

  /** Does nothing if there is no problem under `key`. `facts` are how the history is to remember it. */
  end(key: unknown, facts?: ProblemFacts): void {
    const old = this.#byKey.get(key);
    if (!old) return;
    const problem = facts ? { ...facts, id: old.id, since: old.since } : old;
    this.#byKey.delete(key);
    this.#journal.record({ type: "problem", change: "end", problem });
  }
}

function isSame(one: ProblemFacts, other: ProblemFacts): boolean {
  const fields = ["code", "message", "service", "error", "next", "nextAt"] as const;
  return (
    fields.every((field) => one[field] === other[field]) &&
    String(one.affects) === String(other.affects)
  );
}
