import { errorAt } from "../../files/errorAt.js";
import type { Assignment } from "./parseDotenv.js";

const MAX_DEPTH = 100;
const MAX_LENGTH = 1024 * 1024;
const MAX_TOTAL = 16 * MAX_LENGTH;

/** `$$`, `$NAME`, the start of `${NAME` up to its operator or its end, or a brace. */
const TOKEN = /\$\$|\$([A-Za-z_]\w*)|\$\{(?:([A-Za-z_]\w*)(\}|:?[-+?]))?|[{}]/g;

/** What a backslash makes of the next character in double quotes. `$$` is a plain `$`. */
const ESCAPES: Record<string, string> = {
  '"': '"',
  "\\": "\\",
  n: "\n",
  r: "\r",
  t: "\t",
  $: "$$",
};
const ESCAPE = /\\(.)/gs;
const WINDOWS_PATH = /^([A-Za-z]:|\.\.?)\\(?!\\)/;

/** `$NAME`, `${NAME}`, or `${NAME:-argument}` with any of its operators. */
interface Reference {
  name: string;
  operator?: string;
  argument?: Piece[];
}

type Piece = string | Reference;

export interface ExpansionHost {
  file: string;
  /** A variable of the real environment, which wins over the file's. */
  real: (name: string) => string | undefined;
  ignoreEmpty: boolean;
  onUnset: (assignment: Assignment) => void;
}

/** An assignment's value with its backslashes read as Compose does, ready for `Expansion`. */
export function withoutEscapes(
  { name, value, quote, quoted = "" }: Assignment,
  complain: (text: string) => void,
): string {
  if (quote === "'") return value.replaceAll("\\'", "'");
  if (quote !== '"') {
    if (value.includes("\\$")) {
      complain(
        `The value of ${name} keeps the backslash before a $. For a plain $, write $$ or use single quotes.`,
      );
    }
    return value.replace(/\\\$/g, () => "\\$$");
  }
  const escaped = Array.from(quoted.matchAll(ESCAPE), (match) => match[1]!);
  if (escaped.every((one) => one in ESCAPES) && !WINDOWS_PATH.test(quoted)) {
    return quoted.replace(ESCAPE, (_, one: string) => ESCAPES[one]!);
  }
  // In a path or a pattern, Compose's reading of `\t` or `\\` is hardly what was meant.
  if (escaped.some((one) => /["\\abfnrtv0]/.test(one))) {
    complain(
      `The value of ${name} has backslashes that may or may not be escapes. Double each plain one, or use single quotes.`,
    );
  }
  return value.replace(/\\\$/g, () => "$$");
}

/** Fills in the variables in the values of a `.env` file, as Docker Compose does. */
export class Expansion {
  readonly #host: ExpansionHost;
  readonly #byName = new Map<string, Assignment[]>();
  readonly #values = new Map<Assignment, string>();
  /** The assignments now being expanded, outermost first. */
  readonly #chain = new Set<Assignment>();
  #depth = 0;
  #total = 0;

  constructor(assignments: readonly Assignment[], host: ExpansionHost) {
    this.#host = host;
    for (const assignment of assignments) {
      if (!this.#byName.has(assignment.name)) this.#byName.set(assignment.name, []);
      this.#byName.get(assignment.name)!.push(assignment);
    }
  }

  expand(assignment: Assignment): string {
    if (assignment.quote === "'" || !assignment.value.includes("$")) return assignment.value;
    if (this.#chain.has(assignment)) {
      const names = [...this.#chain, assignment].map(({ name }) => name).join(" -> ");
      this.#refuse(assignment, `refers to itself: ${names}. Give one of these a value of its own.`);
    }
    if (!this.#values.has(assignment)) {
      this.#chain.add(assignment);
      this.#values.set(assignment, this.#join(this.#parse(assignment), assignment));
      this.#chain.delete(assignment);
    }
    return this.#values.get(assignment)!;
  }

  #parse(assignment: Assignment): Piece[] {
    const { value } = assignment;
    const malformed = (): never =>
      this.#refuse(assignment, "has a ${ that begins no ${NAME}. For a plain $, write $$.");
    const whole: Piece[] = [];
    /** For each brace that is still open, the pieces that it gathers. */
    const open = [whole];
    let done = 0;
    for (const { 0: token, 1: bare, 2: name, 3: operator, index } of value.matchAll(TOKEN)) {
      const pieces = open.at(-1)!;
      pieces.push(value.slice(done, index));
      done = index + token.length;
      if (token === "${") malformed();
      else if (token === "$$") pieces.push("$");
      else if (bare || operator === "}") pieces.push({ name: bare ?? name! });
      else if (name) {
        const argument: Piece[] = [];
        pieces.push({ name, operator: operator!, argument });
        open.push(argument);
      } else if (pieces === whole) pieces.push(token);
      else if (token === "{") {
        // A default may hold plain braces in pairs, as JSON does.
        pieces.push(token);
        open.push(pieces);
      } else if (open.pop() === open.at(-1)) pieces.push(token);
    }
    return open.length > 1 ? malformed() : [...whole, value.slice(done)];
  }

  #join(pieces: readonly Piece[], from: Assignment): string {
    if (++this.#depth > MAX_DEPTH) {
      this.#refuse(from, `has variables nested more than ${MAX_DEPTH} deep. Flatten them.`);
    }
    let text = "";
    for (const piece of pieces) {
      text += typeof piece === "string" ? piece : this.#fillIn(piece, from);
      if (text.length > MAX_LENGTH || this.#total + text.length > MAX_TOTAL) {
        this.#refuse(from, "grows past the limit of 1 MiB, or 16 MiB for the file. Shorten it.");
      }
    }
    this.#total += text.length;
    this.#depth--;
    return text;
  }

  #fillIn({ name, operator, argument = [] }: Reference, from: Assignment): string {
    const value = this.#lookUp(name, from, operator !== undefined);
    const needsContent = operator?.startsWith(":") || this.#host.ignoreEmpty;
    const isSet = needsContent ? !!value : value !== undefined;
    switch (operator?.at(-1)) {
      case "-":
        return isSet ? value! : this.#join(argument, from);
      case "+":
        return isSet ? this.#join(argument, from) : "";
      case "?":
        return isSet ? value! : this.#refuse(from, `requires the variable ${name}. Set it.`);
      default:
        if (value === undefined) this.#host.onUnset(from);
        return value ?? "";
    }
  }

  /** The real variable, or the nearest assignment above, or else the last one below. */
  #lookUp(name: string, from: Assignment, mayBeUnset: boolean): string | undefined {
    const real = this.#host.real(name);
    if (real !== undefined) return real;
    const all = this.#byName.get(name) ?? [];
    // `PORT=${PORT:-80}` asks for the real variable, and is not a cycle.
    const below = mayBeUnset && name === from.name ? undefined : all.at(-1);
    const assignment = all.findLast(({ line }) => line < from.line) ?? below;
    return assignment && this.expand(assignment);
  }

  #refuse({ name, line }: Assignment, text: string): never {
    const place = { file: this.#host.file, line };
    throw errorAt("APPCORE_INVALID_EXPANSION", place, `The value of ${name} ${text}`);
  }
}
