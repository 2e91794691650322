import { AppcoreError, type ErrorCode } from "../../machines/AppcoreError.js";
import { own } from "../../machines/config/Table.js";
import { nearestKey } from "./nearestKey.js";

interface Wording {
  code?: ErrorCode;
  /** A sentence for each name that is no misspelling, but a habit from elsewhere. */
  advice?: Readonly<Record<string, string>>;
}

/**
 * The error for the first option that is not one of `known`, if there is such an option. It offers
 * the name that was probably meant, and lists all of them when none is near.
 */
export function findUnknownOption(
  options: object,
  known: readonly string[],
  where: string,
  { code = "APPCORE_INVALID_ARGUMENT", advice }: Wording = {},
): AppcoreError | undefined {
  const name = Object.keys(options).find((given) => !known.includes(given));
  if (name === undefined) return undefined;
  const help =
    (own(advice, name) as string | undefined) ??
    suggest(name, known) ??
    `The options are: ${known.join(", ")}.`;
  return new AppcoreError(code, `Unknown option ${JSON.stringify(name)} of ${where}. ${help}`);
}

/** A sentence that offers the name that was probably meant, if one is near. */
export function suggest(given: string, names: readonly string[]): string | undefined {
  const meant = nearestKey(given, names);
  return meant && `Did you mean ${meant}?`;
}
