import { errorAt } from "../../files/errorAt.js";
import type { LoadPass } from "../LoadPass.js";

export interface Assignment {
  name: string;
  /** As Compose would write it: `$NAME` and `${NAME}` are references, and `$$` is a plain `$`. */
  template: string;
  file: string;
  line: number;
}

/** Refuses the value at hand. `fault` completes the sentence "The value of NAME". */
type Refuse = (fault: string) => void;

const START = /^\s*(?:export\s+)?([\w.-]+)(?:\s*=|:(?=\s|$))\s*/;
const NOTHING_MORE = /[^\S\n]*(#|\n|$)/y;
const NOT_BRACED = /\$(?!\{[A-Za-z_]\w*(\}|:?[-+?]))/g;
const ESCAPED_REFERENCE = /[$\\]\$\{[A-Za-z_]\w*(\}|:?[-+?])/;
const ESCAPE = /\\(.)/gs;
const WINDOWS_PATH = /^([A-Za-z]:|\.\.?)\\(?!\\)/;
/** The first line of a certificate or of JSON, or a line that a shell would continue. */
const UNFINISHED = /^(-----BEGIN|\{[^}]*$|\[[^\]]*$)|\\$/;

/** What a backslash makes of the next character in double quotes, for Compose. */
const ESCAPES: Record<string, string> = {
  '"': '"',
  "\\": "\\",
  n: "\n",
  r: "\r",
  t: "\t",
  $: "$$",
};

const DOUBTFUL_BACKSLASH =
  "has a backslash that may be an escape. To keep it, use another kind of quotes, such as single ones.";

/** A file that is not a `.env` at all would otherwise be reported once for every line. */
const MAX_COMPLAINTS = 50;

/** Reads a `.env` text as dotenv does, but refuses a line that has two readings. No message quotes a value. */
export function parseDotenv(
  source: string,
  file: string,
  pass: LoadPass,
  expand?: boolean,
): Assignment[] {
  const text = `${source.replace(/\r\n?/g, "\n")}\n`;
  const assignments: Assignment[] = [];
  let [at, line, complaints] = [0, 1, 0];
  let unfinished: string | undefined;
  const complain = (message: string, isRefusal = true): void => {
    if (!isRefusal && ++complaints > MAX_COMPLAINTS) return;
    const error = errorAt("APPCORE_DOTENV_LINE", { file, line }, message);
    if (isRefusal) pass.report(error);
    else pass.warnings.push(error);
  };

  for (; at < text.length; at++, line++) {
    let statement = text.slice(at, text.indexOf("\n", at));
    const [head, name] = START.exec(statement) ?? [];
    if (head && name !== "__proto__") {
      const refuse = (fault: string): void => complain(`The value of ${name} ${fault}`);
      const quote = /["'`]/.exec(statement[head.length] ?? "")?.[0];
      const start = at + head.length;
      const end = quote ? endOfQuoted(text, start) : undefined;
      if (end) statement = text.slice(at, text.indexOf("\n", end));
      const value = end ? text.slice(start + 1, end) : unquoted(statement, head, refuse);
      if (value.includes("\0"))
        refuse("has a NUL character, which no variable can hold. Remove it.");
      const template = expand
        ? asCompose(value, quote, refuse)
        : asDotenv(value, quote, refuse, expand !== false);
      assignments.push({ name: name!, template, file, line });
      // A line of base64 that ends in = looks like an assignment, so this lasts until a blank line.
      if (!quote && UNFINISHED.test(value)) unfinished = name;
      line += statement.split("\n").length - 1;
    } else if (/^\s*(#|$)/.test(statement)) {
      unfinished = undefined;
    } else if (unfinished) {
      const fix = "Put the whole value in quotes, or begin this line with a # to skip it.";
      complain(`This line may continue the value of ${unfinished}. ${fix}`);
      unfinished = undefined;
    } else {
      complain("This line is not an assignment, and is skipped. Write NAME=value.", false);
    }
    at += statement.length;
  }
  return assignments;
}

/** Where the quote at `start` closes, if it closes with nothing but a comment after it. */
function endOfQuoted(text: string, start: number): number | undefined {
  let end;
  for (let at = start; (at = text.indexOf(text[start]!, at + 1)) >= 0;) {
    NOTHING_MORE.lastIndex = at + 1;
    if (NOTHING_MORE.test(text)) end = at;
    if (text[at - 1] !== "\\") break;
  }
  return end;
}

function unquoted(statement: string, head: string, refuse: Refuse): string {
  const value = statement.slice(head.length).split("#", 1)[0]!.trim();
  if (/^["'`]/.test(value)) {
    refuse(
      "begins with a quote that does not close at its end. Close it there or, if it is part of the value, put the whole in quotes of another kind.",
    );
  } else if (/\S/.test(statement[statement.indexOf("#") - 1] ?? "")) {
    refuse(
      "has a # that may begin a comment. Put the value in quotes to keep the #, or a space before the # to end it there.",
    );
  }
  return value;
}

/** dotenv knows only the escapes `\n` and `\r`. */
function asDotenv(
  value: string,
  quote: string | undefined,
  refuse: Refuse,
  fillsIn: boolean,
): string {
  const isPath = quote === '"' && WINDOWS_PATH.test(value);
  if (escapesIn(value).some((one) => one === quote || (isPath && /[nr]/.test(one)))) {
    refuse(`${DOUBTFUL_BACKSLASH} For escapes, pass variables: { expand: true }.`);
  }
  const text = quote === '"' ? value.replaceAll("\\n", "\n").replaceAll("\\r", "\r") : value;
  if (quote === "'" || !fillsIn) return plain(text);
  if (ESCAPED_REFERENCE.test(text)) {
    const fillIn = "To fill it in, move the character before it to a variable of its own.";
    refuse(`has a \${ after a $ or a backslash. To keep it as text, use single quotes. ${fillIn}`);
  }
  return plain(text, NOT_BRACED);
}

function asCompose(value: string, quote: string | undefined, refuse: Refuse): string {
  if (quote === "'") return plain(value.replaceAll("\\'", "'"));
  const escapes = escapesIn(value);
  if (quote === '"' && !WINDOWS_PATH.test(value) && escapes.every((one) => one in ESCAPES)) {
    return value.replace(ESCAPE, (_, one: string) => ESCAPES[one]!);
  }
  // In a path or a pattern, Compose's reading of `\t` or `\\` is hardly what was meant.
  if (escapes.some((one) => (quote === '"' ? /["$\\abfnrtv0]/ : /\$/).test(one))) {
    refuse(`${DOUBTFUL_BACKSLASH} For escapes, use double quotes and double each plain backslash.`);
  }
  return value;
}

function escapesIn(value: string): string[] {
  return Array.from(value.matchAll(ESCAPE), (match) => match[1]!);
}

/** Doubles each `$` that begins no reference. */
function plain(text: string, dollars = /\$/g): string {
  return text.replace(dollars, () => "$$");
}
