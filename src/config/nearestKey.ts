import { distance } from "fastest-levenshtein";
import { squash } from "../../machines/config/keys.js";

/** Each search looks at all of a table's keys, so without a limit the time would be quadratic. */
export const MAX_SEARCHES = 200;

/** The key that a name is most likely a misspelling of. `host` is not one of `port`. */
export function nearestKey(name: string, keys: readonly string[]): string | undefined {
  const given = squash(name);
  const close = keys.filter((key) => key !== name && isClose(given, squash(key)));
  return close.sort((a, b) => distance(given, squash(a)) - distance(given, squash(b)))[0];
}

/** One wrong letter, two swapped ones, or two wrong ones in a long name. */
function isClose(given: string, key: string): boolean {
  const length = Math.max(given.length, key.length);
  if (Math.abs(given.length - key.length) > 2) return false;
  const edits = distance(given, key);
  if (edits === 2 && letters(given) === letters(key)) return true;
  return edits <= (length >= 8 ? 2 : length >= 3 ? 1 : 0);
}

function letters(word: string): string {
  return word.split("").sort().join("");
}
