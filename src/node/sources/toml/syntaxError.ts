import type { TomlError } from "smol-toml";
import type { AppcoreError } from "../../../../machines/AppcoreError.js";
import { errorAt } from "../../files/errorAt.js";

interface Fault {
  /** The parser's own words, which quote nothing from the file. */
  reason: string;
  line: string;
  /** The line from the fault on. */
  rest: string;
}

const BAD_VALUE = /invalid value|numeric|leading zero|underscore|end-of-line|expected comma/;

/** The mistakes that people make, the most specific first, each with its cause and its fix. */
const MISTAKES: [(fault: Fault) => boolean, string][] = [
  [
    ({ reason }) => reason.includes("redefine"),
    "This key or table is given twice. Remove one, or rename it.",
  ],
  [
    ({ reason, line }) =>
      /escape/.test(reason) || (/string/.test(reason) && line.trimEnd().endsWith('\\"')),
    "A backslash in double quotes starts an escape. In a path, backslashes need single quotes.",
  ],
  [
    ({ rest, line, reason }) =>
      /^[“”„‘’«»]/.test(rest) || (/string/.test(reason) && /[”’]\s*$/.test(line)),
    "These are curly quotes, as word processors write them. Use straight quotes.",
  ],
  [({ rest }) => rest.startsWith("\r"), "A line ends in a bare CR. Save the file with LF or CRLF."],
  [
    ({ rest }) => /^[\u00a0\u200b\u202f\u3000\ufeff]/.test(rest),
    "There is an invisible character here, such as a no-break space. Delete it.",
  ],
  [
    ({ reason, line }) =>
      /key|declaration/.test(reason) && /^\s*\[[^\]]*$|^\s*\[\[[^\]]*\]\s*$/.test(line),
    "This table header has no closing bracket. Add the missing ].",
  ],
  [
    ({ reason, line }) => /key$/.test(reason) && /^\s*\[[^=]*$/.test(line),
    "This is not a table's name. Put a name that has spaces or accents in quotes.",
  ],
  [
    ({ reason, rest }) => /end-of-line|numeric/.test(reason) && /^,\s*(#|$)/.test(rest),
    "A comma belongs only inside an array or inline table. Delete this one.",
  ],
  [
    ({ reason, line, rest }) =>
      line.trimStart() === rest &&
      (reason.includes("expected comma") ||
        (reason.includes("invalid value") && /^[\w.-]+\s*=/.test(rest))),
    "An array or inline table above lacks a comma or its closing bracket. Add it.",
  ],
  [({ rest }) => /^(;|\/\/)/.test(rest), "This is not a comment in TOML. Begin a comment with #."],
  [
    ({ reason }) => /key$/.test(reason) && !reason.includes("end-of-line"),
    "Expected key = value. Add the =, or put a key that has spaces or accents in quotes.",
  ],
  [
    ({ reason, rest }) =>
      reason.includes("invalid value") && /^(true|false)\s*($|[,\]}#])/i.test(rest),
    "A boolean must be in lower case. Write true or false.",
  ],
  [
    ({ reason, rest }) => reason.includes("invalid value") && /^\s*(#|$)/.test(rest),
    "The value is missing. Give one after the =, or remove the line.",
  ],
  [
    ({ reason, rest }) =>
      reason.includes("unfinished string") || (/in strings/.test(reason) && !rest),
    "This text has no closing quote. Add it, or use three quotes for several lines.",
  ],
  [
    ({ reason }) => /date/.test(reason),
    "There is no such date or time. Correct it, or put it in quotes.",
  ],
  [
    ({ reason, line }) =>
      /invalid value|illegal character in numeric/.test(reason) ||
      (BAD_VALUE.test(reason) && /^[^=]*=\s*[^\s"'[{]/.test(line)),
    "This is unquoted text, and not a number, boolean or date. Put it in quotes.",
  ],
  [
    ({ reason }) => /expected comma|unfinished/.test(reason),
    "An array or inline table lacks a comma or its closing bracket. Add it.",
  ],
];

/** Restates a parser's error. That error quotes nearby lines, so it is not kept as the `cause`. */
export function syntaxError(error: TomlError, file: string, text: string): AppcoreError {
  const place = { file, line: error.line, column: error.column };
  const reason = error.message.split("\n", 1)[0]!.replace("Invalid TOML document: ", "");
  const line = text.split("\n", error.line).at(-1)!;
  const fault = { reason, line, rest: line.slice(error.column - 1) };
  const advice = MISTAKES.find(([applies]) => applies(fault))?.[1];
  return errorAt(
    "APPCORE_INVALID_TOML",
    place,
    advice ?? `Invalid TOML: ${reason}. Correct it here.`,
  );
}
