import type { TomlError } from "smol-toml";
import type { AppcoreError } from "../../../../machines/AppcoreError.js";
import { errorAt } from "../../files/errorAt.js";
import { hintOfPaste } from "../formats/Document.js";

/** The mistakes that the parser's words explain least, each known by the line up to the fault. */
const HINTS: [RegExp, string][] = [
  [/^[^"]*".*\\/, "A backslash starts an escape. In a path, backslashes need single quotes."],
  [/^\s*\[[^\]=,]*$/, "This table header has no closing bracket, or its name needs quotes."],
  [
    /^[^=]*=[\s[]*[^\s"'[{][^"', ]*$/,
    "Put unquoted text in quotes, and write true and false in lower case.",
  ],
];

/** Restates a parser's error. That error quotes nearby lines, so it is not kept as the `cause`. */
export function syntaxError(error: TomlError, file: string, text: string): AppcoreError {
  const { line, column } = error;
  const reason = error.message.split("\n", 1)[0]!.replace("Invalid TOML document: ", "");
  const upToFault = text
    .split("\n", line)
    .at(-1)!
    .slice(0, column + 1);
  const hint =
    hintOfPaste(upToFault) ??
    HINTS.find(([pattern]) => pattern.test(upToFault))?.[1] ??
    "Correct it here.";
  return errorAt(
    "APPCORE_INVALID_TOML",
    { file, line, column },
    `Invalid TOML: ${reason}. ${hint}`,
  );
}
