import { KnownSecrets } from "./KnownSecrets.js";

interface Member {
  family: SecretFamily;
  catchUp(): void;
  forget(): void;
}

/** How many secrets may pile up, as from a token that rotates, before old ones are forgotten. */
const SLACK = 10_000;

/** Apps that are mounted in one another. They share their secrets, since values and errors travel. */
export class SecretFamily {
  known = new KnownSecrets();
  readonly members = new Set<Member>();
  /** The members that have something to learn. */
  readonly behind = new Set<Member>();
  #limit = 0;

  constructor(first: Member) {
    this.members.add(first);
    this.behind.add(first);
  }

  absorb(other: SecretFamily): void {
    for (const member of other.members) {
      this.members.add(member);
      member.family = this;
      member.forget();
    }
  }

  /** Brings `known` up to date. It costs nothing if no member has changed. */
  catchUp(): void {
    const startsAfresh = this.known.size >= this.#limit;
    if (startsAfresh) {
      this.known = new KnownSecrets();
      for (const member of this.members) member.forget();
    }
    for (const member of this.behind) {
      member.catchUp();
      this.behind.delete(member);
    }
    if (startsAfresh) this.#limit = 2 * this.known.size + SLACK;
  }
}
