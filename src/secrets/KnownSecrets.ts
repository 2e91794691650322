export const MASK = "********";

/** A long secret is known in pieces of this length, which bounds the work at each place in a text. */
const PIECE = 64;
/** Shorter secrets would blot out ordinary text, so any letter, digit or `_` beside one saves it. */
const SHORT = 4;

/** This many characters in a row of a secret are hidden wherever they stand. */
const FRAGMENT = 14;
/** Past this length only every third fragment is kept, which still finds any 16 characters. */
const LONG = 256;
/** Each fragment takes memory, so only this much of a secret is cut up. */
const MAX_CUT = 65_536;

/** A URL up to its path, or up to a part of its host that may be a token. Errors must name hosts. */
const ORIGIN = /^[\w+]+:\/\/(?:[^/]*@)?(?:(?!\w{16})[^/?])*/;

/**
 * A place between two letters or two digits, other than the end of an escape such as `%3D`. Only
 * letters that have a case count, since Chinese and Japanese put no space between words.
 */
const INSIDE_WORD = /(?<!\\[nrt]|%\w\w|\[\d+m)((?<=\p{LC})\p{LC}|(?<=\d)\d)/uy;

/** Whether a secret could not be an ordinary word or number: it is long, or mixes letters and others. */
export function isDistinctive(secret: string): boolean {
  return /^(?=.*[a-z])(?=.*[^a-z]).{6}|.{12}/is.test(secret);
}

/** The texts that are known to be secret. Finding them takes no longer when there are many. */
export class KnownSecrets {
  readonly #pieces = new Set<string>();
  /** The lengths of the pieces, by their first four characters or, for a short one, its first. */
  readonly #lengths = new Map<string, Set<number>>();
  readonly #fragments = new Set<string>();

  get size(): number {
    return this.#pieces.size;
  }

  add(secret: string): void {
    for (let at = 0; at < secret.length; at += PIECE) {
      const piece = secret.slice(0, at + PIECE).slice(-PIECE);
      const head = piece.slice(0, piece.length < SHORT ? 1 : SHORT);
      this.#pieces.add(piece);
      this.#lengths.set(head, (this.#lengths.get(head) ?? new Set<number>()).add(piece.length));
    }
  }

  /** Makes a secret recognisable after it was cut short, or split into lines. */
  addFragments(secret: string): void {
    const text = secret.slice(0, MAX_CUT).replace(ORIGIN, "");
    for (let at = text.length - FRAGMENT; at >= 0; at -= text.length > LONG ? 3 : 1) {
      this.#fragments.add(text.slice(at, at + FRAGMENT));
    }
  }

  /** Masks distinctive secrets, and if asked also plain ones that stand as words of their own. */
  hide(text: string, plainToo = false): string {
    let result = "";
    let done = 0;
    this.#find(text, plainToo, (start, end) => {
      // Secrets that touch or overlap share one mask.
      if (start > done || !result) result += text.slice(done, start) + MASK;
      done = Math.max(done, end);
    });
    return result + text.slice(done);
  }

  /** Teaches `other` the secrets that a text quotes. */
  passOn(text: string, other: KnownSecrets): void {
    this.#find(text, true, (start, end) => other.add(text.slice(start, end)));
  }

  #find(text: string, plainToo: boolean, onFound: (start: number, end: number) => void): void {
    for (let at = 0; this.size && at < text.length; at++) {
      if (this.#fragments.has(text.slice(at, at + FRAGMENT))) onFound(at, at + FRAGMENT);
      for (const head of [text[at]!, text.slice(at, at + SHORT)]) {
        for (const length of this.#lengths.get(head) ?? []) {
          const piece = text.slice(at, at + length);
          const end = at + piece.length;
          if (!this.#pieces.has(piece)) continue;
          if (isDistinctive(piece) || (plainToo && standsAlone(text, at, end))) onFound(at, end);
        }
      }
    }
  }
}

function standsAlone(text: string, start: number, end: number): boolean {
  if (end - start < SHORT) return !/\w/.test(text.charAt(start - 1) + text.charAt(end));
  return !isInsideWord(text, start) && !isInsideWord(text, end);
}

function isInsideWord(text: string, place: number): boolean {
  INSIDE_WORD.lastIndex = place;
  return INSIDE_WORD.test(text);
}
