import type { AppBase } from "./AppBase.js";
import type { ProblemFacts } from "./Problems.js";

/** A start or a stop is a problem once it has taken this long. */
const SLOW_AFTER = 2000;

/** The work is looked at no more often than this, since each change is an entry in the history. */
const LOOK_EVERY = 250;

const MAX_LISTED = 10;

type Host = Pick<AppBase, "background" | "journal" | "problems">;

/**
 * The problem of a start or a stop that takes long. It says what the work is waiting for now, and
 * at its end what the work has waited for longest.
 */
export class SlowWork {
  readonly #host: Host;
  readonly #describe: () => ProblemFacts | undefined;
  /** The milliseconds spent on each service, or on each wait that is no single service's. */
  readonly #waits = new Map<string, { facts: ProblemFacts; ms: number }>();
  /** It is there while the work is under way. */
  #latest: { at: number; facts?: ProblemFacts | undefined } | undefined;
  #slowSince: number | undefined;
  #stopFollowing: (() => void)[] = [];
  #cancelLook: (() => void) | undefined;

  /** `describe` returns undefined while there is nothing to name. */
  constructor(host: Host, describe: () => ProblemFacts | undefined) {
    this.#host = host;
    this.#describe = describe;
  }

  /** Does nothing if the work has begun already. The problem counts its age from `since`. */
  begin(since = Date.now()): void {
    const { background, journal } = this.#host;
    if (this.#latest) return;
    this.#latest = { at: since };
    this.#stopFollowing = [
      journal.subscribe(({ event }) => event.type === "problem" || this.noteChange()),
    ];
    const turnSlow = (): void => {
      this.#slowSince = since;
      this.#look();
    };
    const wait = SLOW_AFTER - Math.max(0, Date.now() - since);
    if (wait <= 0) return turnSlow();
    this.#stopFollowing.push(background.timer(turnSlow, wait, "never"));
    this.noteChange();
  }

  /** What the work waits for may have changed. */
  readonly noteChange = (): void => {
    if (this.#latest)
      this.#cancelLook ??= this.#host.background.timer(this.#look, LOOK_EVERY, "never");
  };

  end(): void {
    if (!this.#latest) return;
    for (const stop of [...this.#stopFollowing, this.#cancelLook]) stop?.();
    this.#countTime(undefined);
    const [longest] = [...this.#waits.values()].sort((one, other) => other.ms - one.ms);
    this.#waits.clear();
    this.#latest = this.#slowSince = this.#cancelLook = undefined;
    this.#host.problems.end(this, longest?.facts);
  }

  readonly #look = (): void => {
    const { problems } = this.#host;
    const facts = this.#describe();
    this.#cancelLook?.();
    this.#cancelLook = undefined;
    this.#countTime(facts);
    if (facts && this.#slowSince !== undefined) problems.set(this, facts, this.#slowSince);
    else problems.end(this);
  };

  /** The time since the last look counts for what was waited for then, or else for what is now. */
  #countTime(present: ProblemFacts | undefined): void {
    const { at, facts = present } = this.#latest!;
    this.#latest = { at: Date.now(), facts: present };
    if (!facts) return;
    const subject = facts.service ?? facts.message;
    const ms = (this.#waits.get(subject)?.ms ?? 0) + this.#latest.at - at;
    this.#waits.set(subject, { facts, ms });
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
