import { closest } from "fastest-levenshtein";

/** A sentence that offers the nearest of the real names, or nothing if there are none. */
export function suggest(given: string, names: readonly string[]): string {
  return names.length ? ` Did you mean ${closest(given, names)}?` : "";
}
