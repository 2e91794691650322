import { errorAt } from "../../files/errorAt.js";
import type { Assignment } from "./parseDotenv.js";

const MAX_DEPTH = 100;
const MAX_LENGTH = 1024 * 1024;
const MAX_TOTAL = 16 * MAX_LENGTH;

/** `$$`, `$NAME`, the start of `${NAME` up to its operator or its end, or a brace. */
const TOKEN = /\$\$|\$([A-Za-z_]\w*)|\$\{(?:([A-Za-z_]\w*)(\}|:?[-+?]))?|[{}]/g;

/** `$NAME`, `${NAME}`, or `${NAME:-argument}` with any of its operators. */
interface Reference {
  name: string;
  operator?: string;
  argument?: Piece[];
}

type Piece = string | Reference;

/** Fills in the variables in the values of `.env` files, as Docker Compose does. */
export class Expansion {
  readonly #real: (name: string) => string | undefined;
  readonly #byName = new Map<string, Assignment[]>();
  readonly #positions = new Map<Assignment, number>();
  readonly #values = new Map<Assignment, string>();
  /** The assignments now being expanded, outermost first. */
  readonly #chain = new Set<Assignment>();
  #depth = 0;
  #total = 0;

  /** `real` gives a variable of the real environment, which wins over the files'. */
  constructor(assignments: readonly Assignment[], real: (name: string) => string | undefined) {
    this.#real = real;
    for (const assignment of assignments) {
      this.#positions.set(assignment, this.#positions.size);
      if (!this.#byName.has(assignment.name)) this.#byName.set(assignment.name, []);
      this.#byName.get(assignment.name)!.push(assignment);
    }
  }

  expand(assignment: Assignment): string {
    if (!assignment.template.includes("$")) return assignment.template;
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
    const { template: value } = assignment;
    const malformed = (): never =>
      this.#refuse(
        assignment,
        "has a ${ that begins no whole ${NAME}. Complete it, or use single quotes to keep it.",
      );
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
      else if (bare) pieces.push({ name: bare });
      else if (operator === "}") pieces.push({ name: name!, operator });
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

  #fillIn({ name, operator = "", argument = [] }: Reference, from: Assignment): string {
    const value = this.#lookUp(name, from, /[-+?]/.test(operator));
    const isSet = operator.startsWith(":") ? !!value : value !== undefined;
    switch (operator.at(-1)) {
      case "-":
        return isSet ? value! : this.#join(argument, from);
      case "+":
        return isSet ? this.#join(argument, from) : "";
      case "?":
        return isSet ? value! : this.#refuse(from, `requires the variable ${name}. Set it.`);
      default: {
        // What follows a bare `$` is not named, since it may be the second half of a password.
        const fix = "Set it or write ${NAME:-default}, or use single quotes to keep the text.";
        return (
          value ??
          this.#refuse(
            from,
            `refers to ${operator ? name : "a variable"}, which is not set. ${fix}`,
          )
        );
      }
    }
  }

  /** The real variable, or a later file's, or the nearest assignment above, or else the last below. */
  #lookUp(name: string, from: Assignment, mayBeUnset: boolean): string | undefined {
    const real = this.#real(name);
    if (real !== undefined) return real;
    const all = this.#byName.get(name) ?? [];
    const last = all.at(-1);
    const above = all.findLast((one) => this.#positions.get(one)! < this.#positions.get(from)!);
    // `PORT=${PORT:-80}` asks for the real variable, and is not a cycle.
    const own = above ?? (mayBeUnset ? undefined : from);
    const found = name === from.name ? own : last?.file === from.file ? (above ?? last) : last;
    return found && this.expand(found);
  }

  #refuse({ name, file, line }: Assignment, text: string): never {
    throw errorAt("APPCORE_INVALID_EXPANSION", { file, line }, `The value of ${name} ${text}`);
  }
}
