import { errorAt } from "../../files/errorAt.js";
import { groupByKey } from "../groupByKey.js";
import type { Assignment } from "./parseDotenv.js";

const MAX_DEPTH = 100;
const MAX_LENGTH = 1024 * 1024;
const MAX_TOTAL = 16 * MAX_LENGTH;

/** `$NAME`, `${NAME` with its operator or its closing brace, `$$`, `${`, plain text, or one character. */
const TOKEN = /\$([A-Za-z_]\w*)|\$\{([A-Za-z_]\w*)(\}|:?[-+?])|\$[${]|[^${}]+|./g;

const MALFORMED =
  "has a ${ that begins no whole ${NAME}. Complete it, or use single quotes to keep it.";

/** What is left to read of an assignment's value. */
interface Cursor {
  from: Assignment;
  tokens: Iterable<RegExpExecArray>;
}

/** Fills in the variables in the values of `.env` files, as Docker Compose does. */
export class Expansion {
  readonly #real: (name: string) => string | undefined;
  readonly #byName: ReadonlyMap<string, Assignment[]>;
  readonly #positions: ReadonlyMap<Assignment, number>;
  readonly #values = new Map<Assignment, string>();
  /** The assignments now being expanded, outermost first. */
  readonly #chain = new Set<Assignment>();
  #depth = 0;
  #total = 0;

  /** `real` gives a variable of the real environment, which wins over the files'. */
  constructor(assignments: readonly Assignment[], real: (name: string) => string | undefined) {
    this.#real = real;
    this.#byName = groupByKey(assignments, ({ name }) => [name]);
    this.#positions = new Map(assignments.map((one, position) => [one, position]));
  }

  expand(from: Assignment): string {
    if (!from.template.includes("$")) return from.template;
    if (this.#chain.has(from)) {
      const names = [...this.#chain, from].map(({ name }) => name).join(" -> ");
      refuse(from, `refers to itself: ${names}. Give one of these a value of its own.`);
    }
    if (!this.#values.has(from)) {
      this.#chain.add(from);
      this.#values.set(from, this.#read({ from, tokens: from.template.matchAll(TOKEN) }, "whole"));
      this.#chain.delete(from);
    }
    return this.#values.get(from)!;
  }

  /** Reads a whole value, or an argument up to its closing brace. An unused argument looks nothing up. */
  #read(cursor: Cursor, part: "whole" | "argument" | "unused"): string {
    const { from, tokens } = cursor;
    if (++this.#depth > MAX_DEPTH) {
      refuse(from, `has variables nested more than ${MAX_DEPTH} deep. Flatten them.`);
    }
    let text = "";
    // An argument may hold plain braces in pairs, as JSON does.
    let openBraces = part === "whole" ? 0 : 1;
    for (const [token, bare, name = bare, operator = ""] of tokens) {
      if (token === "${") refuse(from, MALFORMED);
      if (openBraces && token === "{") openBraces++;
      if (openBraces && token === "}" && !--openBraces) break;
      if (!name) text += token === "$$" ? "$" : token;
      else if (part !== "unused") text += this.#fillIn(name, operator, cursor);
      else if (hasArgument(operator)) this.#read(cursor, "unused");
      if (text.length > MAX_LENGTH || this.#total + text.length > MAX_TOTAL) {
        refuse(from, "grows past the limit of 1 MiB, or 16 MiB for the file. Shorten it.");
      }
    }
    if (openBraces) refuse(from, MALFORMED);
    this.#total += text.length;
    this.#depth--;
    return text;
  }

  #fillIn(name: string, operator: string, cursor: Cursor): string {
    const value = this.#lookUp(name, cursor.from, hasArgument(operator));
    if (!hasArgument(operator)) {
      // What follows a bare `$` is not named, since it may be the second half of a password.
      const cause = `refers to ${operator ? name : "a variable"}, which is not set.`;
      const fix = "Set it or write ${NAME:-default}, or use single quotes to keep the text.";
      return value ?? refuse(cursor.from, `${cause} ${fix}`);
    }
    const isSet = operator.startsWith(":") ? !!value : value !== undefined;
    if (operator.endsWith(isSet ? "+" : "-")) return this.#read(cursor, "argument");
    this.#read(cursor, "unused");
    if (!isSet && operator.endsWith("?"))
      refuse(cursor.from, `requires the variable ${name}. Set it.`);
    return value ?? "";
  }

  /** The real variable, or a later file's, or the nearest assignment above, or else the last below. */
  #lookUp(name: string, from: Assignment, mayBeUnset: boolean): string | undefined {
    const real = this.#real(name);
    if (real !== undefined) return real;
    const all = this.#byName.get(name) ?? [];
    const above = all.findLast((one) => this.#positions.get(one)! < this.#positions.get(from)!);
    let found = all.at(-1);
    // `PORT=${PORT:-80}` asks for the real variable, and is not a cycle.
    if (name === from.name) found = above ?? (mayBeUnset ? undefined : from);
    else if (found?.file === from.file) found = above ?? found;
    return found && this.expand(found);
  }
}

function hasArgument(operator: string): boolean {
  return /[-+?]/.test(operator);
}

function refuse({ name, file, line }: Assignment, text: string): never {
  throw errorAt("APPCORE_INVALID_EXPANSION", { file, line }, `The value of ${name} ${text}`);
}
