import { parse } from "dotenv";

export interface Assignment {
  name: string;
  value: string;
  line: number;
  /** The quote round the value, if it has one. */
  quote: string | undefined;
  /** What stands between the quotes, with its escapes as they were written. */
  quoted: string | undefined;
}

interface QuoteEnd {
  ofValue: number;
  ofLine: number;
}

const START = /^\s*(?:export\s+)?([\w.-]+)\s*=\s*/;
const LINE_END = /[ \t]*(?:#[^\n]*)?(?=\n|$)/y;

/**
 * Reads a `.env` text. dotenv gives each value its meaning, but drops what it cannot read without
 * a word. So statements are handed to it one by one, and the rest go to `complain`.
 */
export function parseDotenv(
  source: string,
  complain: (line: number, text: string) => void,
): Assignment[] {
  const text = source.replace(/\r\n?/g, "\n");
  const assignments: Assignment[] = [];

  for (let [at, line] = [0, 1]; at < text.length; at++, line++) {
    const newline = text.indexOf("\n", at);
    let statement = text.slice(at, newline < 0 ? undefined : newline);
    const [head, name] = START.exec(statement) ?? [];

    if (head && name && name !== "__proto__") {
      const rest = statement.slice(head.length);
      const quote = /^["'`]/.exec(rest)?.[0];
      const end = quote ? endOfQuoted(text, at + head.length) : undefined;
      if (end) statement = text.slice(at, end.ofLine);
      else if (quote && !rest.includes(quote, 1)) {
        complain(line, `The value of ${name} has no closing quote. Add it.`);
      } else if (/\S/.test(statement[statement.indexOf("#") - 1] ?? "")) {
        complain(line, `The value of ${name} is cut short at a #. Put the value in quotes.`);
      }
      const value = parse(statement, { fast: true })[name] ?? "";
      const quoted = end && text.slice(at + head.length + 1, end.ofValue);
      assignments.push({ name, value, line, quote: end && quote, quoted });
      line += statement.split("\n").length - 1;
    } else if (!/^\s*(#|$)/.test(statement)) {
      complain(line, "This line is not an assignment, and is skipped. Write NAME=value.");
    }
    at += statement.length;
  }
  return assignments;
}

/** Where the quote at `start` closes and where that line ends, if it closes with nothing after it. */
function endOfQuoted(text: string, start: number): QuoteEnd | undefined {
  let end: QuoteEnd | undefined;
  for (let at = start; (at = text.indexOf(text[start]!, at + 1)) >= 0;) {
    LINE_END.lastIndex = at + 1;
    if (LINE_END.test(text)) end = { ofValue: at, ofLine: LINE_END.lastIndex };
    if (text[at - 1] !== "\\") break;
  }
  return end;
}
