import { AppcoreError } from "../../machines/AppcoreError.js";
import { nearestKey } from "./nearestKey.js";

/**
 * The error for the first option that is not one of `known`, if there is such an option. It offers
 * the name that was probably meant, and lists all of them when none is near.
 */
export function findUnknownOption(
  options: object,
  known: readonly string[],
  where: string,
): AppcoreError | undefined {
  const name = Object.keys(options).find((given) => !known.includes(given));
  if (name === undefined) return undefined;
  const meant = nearestKey(name, known);
  const advice = meant ? `Did you mean ${meant}?` : `The options are: ${known.join(", ")}.`;
  const message = `Unknown option ${JSON.stringify(name)} of ${where}. ${advice}`;
  return new AppcoreError("APPCORE_INVALID_ARGUMENT", message);
}
