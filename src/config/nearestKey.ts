import { squash } from "../../machines/config/keys.js";

/** Each search looks at all of a table's keys, so without a limit the time would be quadratic. */
export const MAX_SEARCHES = 200;

/** The key that a name is most likely a misspelling of. `host` is not one of `port`. */
export function nearestKey(name: string, keys: readonly string[]): string | undefined {
  const given = squash(name);
  const distance = (key: string): number => editDistance(given, squash(key), 2);
  const close = keys.filter((key) => key !== name && isClose(given, squash(key)));
  return close.sort((a, b) => distance(a) - distance(b))[0];
}

/** One wrong letter, two that changed places, or two wrong ones in a long name. */
function isClose(given: string, key: string): boolean {
  const length = Math.max(given.length, key.length);
  const edits = editDistance(given, key, 2);
  if (edits <= 2 && letters(given) === letters(key)) return true;
  return edits <= (length >= 8 ? 2 : length >= 3 ? 1 : 0);
}

/** One letter dropped or added, or two swapped. A changed letter makes real words: `seeds`, `needs`. */
export function isSlipFor(name: string, word: string): boolean {
  const hasChangedLetter = word.length === name.length && letters(word) !== letters(name);
  return word[0] === name[0] && editDistance(name, word, 1) === 1 && !hasChangedLetter;
}

/**
 * How many letters must be added, dropped, changed or swapped with a neighbour to make one word of
 * the other. It is Infinity past `limit`, which keeps the time linear.
 */
function editDistance(a: string, b: string, limit: number): number {
  if (a === b) return 0;
  if (!limit || Math.abs(a.length - b.length) > limit) return Infinity;
  let at = 0;
  while (a[at] === b[at]) at++;
  const skipping = (inA: number, inB: number): number =>
    editDistance(a.slice(at + inA), b.slice(at + inB), limit - 1);
  const isSwap = a[at] === b[at + 1] && a[at + 1] === b[at];
  return 1 + Math.min(skipping(1, 0), skipping(0, 1), isSwap ? skipping(2, 2) : skipping(1, 1));
}

function letters(word: string): string {
  return word.split("").sort().join("");
}
