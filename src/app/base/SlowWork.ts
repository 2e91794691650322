import type { Background } from "./Background.js";
import type { Journal } from "./Journal.js";
import type { ProblemFacts, Problems } from "./Problems.js";

/** A start or a stop is a problem once it has taken this long. */
export const SLOW_AFTER = 2000;

/** The problem is brought up to date at most this often, since each change is an entry in the history. */
const UPDATE_EVERY = 250;

const MAX_LISTED = 10;

/** The problem of a start or a stop that takes long. It says what the work is waiting for now. */
export class SlowWork {
  readonly #host: { background: Background; journal: Journal; problems: Problems };
  readonly #describe: () => ProblemFacts | undefined;
  #since: number | undefined;
  #cancelTimer: (() => void) | undefined;
  /** It is there while the work is slow. */
  #unsubscribe: (() => void) | undefined;

  /** `describe` returns undefined while there is nothing to name. */
  constructor(
    host: { background: Background; journal: Journal; problems: Problems },
    describe: () => ProblemFacts | undefined,
  ) {
    this.#host = host;
    this.#describe = describe;
  }

  /** Does nothing if the work has begun already. The problem counts its age from `since`. */
  begin(since = Date.now()): void {
    if (this.#since !== undefined) return;
    this.#since = since;
    const wait = SLOW_AFTER - Math.max(0, Date.now() - since);
    if (wait > 0) this.#updateIn(wait);
    else this.#update();
  }

  /** What the work waits for may have changed. */
  readonly noteChange = (): void => {
    if (this.#unsubscribe) this.#updateIn(UPDATE_EVERY);
  };

  end(): void {
    this.#cancelTimer?.();
    this.#unsubscribe?.();
    this.#since = this.#cancelTimer = this.#unsubscribe = undefined;
    this.#host.problems.end(this);
  }

  #updateIn(ms: number): void {
    this.#cancelTimer ??= this.#host.background.timer(() => this.#update(), ms, "never");
  }

  #update(): void {
    const { journal, problems } = this.#host;
    this.#cancelTimer = undefined;
    this.#unsubscribe ??= journal.subscribe(({ event }) => {
      if (event.type !== "problem") this.noteChange();
    });
    const facts = this.#describe();
    if (facts) problems.set(this, facts, this.#since);
    else problems.end(this);
  }
}

/** The first few items, and a count of the rest. */
export function firstFew(items: string[], limit = MAX_LISTED): string[] {
  const more = items.length - limit;
  return more > 0 ? [...items.slice(0, limit), `${more} more`] : items;
}

/** Each item on an indented line of its own. */
export function bullets(items: string[]): string {
  return items.map((item) => `\n  - ${item}`).join("");
}
