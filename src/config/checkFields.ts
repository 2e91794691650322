import { expected, type ErrorCode } from "../../machines/AppcoreError.js";
import { isTable } from "../../machines/config/Table.js";
import { isPort } from "./isPort.js";
import { findUnknownOption } from "./unknownOption.js";

/** What an option must be, in words and as a test. */
export type Rule = [expectation: string, test: (value: unknown) => boolean];

export const isText = (value: unknown): boolean => typeof value === "string" && value !== "";

export const SWITCH: Rule = ["true or false", (value) => typeof value === "boolean"];
export const FUNCTION: Rule = ["a function", (value) => typeof value === "function"];
export const PORT: Rule = ["a whole number from 0 to 65535", isPort];
/** Node takes an empty host to mean every interface. */
export const HOST: Rule = ["a host name or an IP address", isText];

/**
 * Refuses an option that is unknown or breaks its rule. Any option may be undefined. `where` names
 * the call that takes them, and `advice` has a sentence for each name that is a habit from elsewhere.
 */
export function checkFields(
  options: unknown,
  rules: Record<string, Rule>,
  where: string,
  advice: Record<string, string> = {},
  code: ErrorCode = "APPCORE_INVALID_ARGUMENT",
): void {
  if (!isTable(options)) throw expected(code, `an object of options for ${where}`, options);
  const unknown = findUnknownOption(options, Object.keys(rules), where, { advice, code });
  if (unknown) throw unknown;
  for (const [name, value] of Object.entries(options)) {
    const [expectation, test] = rules[name]!;
    if (value !== undefined && !test(value))
      throw expected(code, `${expectation} as the option ${name} of ${where}`, value);
  }
}
