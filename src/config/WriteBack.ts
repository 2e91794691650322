import type { Path } from "../../machines/config/keys.js";
import { readPath } from "../../machines/config/paths.js";
import { isEqual } from "../../machines/config/reuse.js";
import { isList, isTable, own, type Table } from "../../machines/config/Table.js";
import type { SchemaPart } from "./SchemaPart.js";
import type { Write } from "./Writes.js";

/** What a schema was given, and what it made of that. */
interface Checked<Value = unknown> {
  input: Value;
  output: Value;
}

/** How many values that have been replaced can still be written back. */
const MEMORY = 1000;

/**
 * A write is input to the schema, while `get` returns its output. This lets a program write back
 * what it has read, by turning each such value into the input that it was made from.
 */
export class WriteBack {
  readonly #root: SchemaPart;
  readonly #replaced: (Checked & { key: string })[] = [];

  constructor(root: SchemaPart) {
    this.#root = root;
  }

  /** Remembers the transformed values of one config that the next no longer has. */
  noteChange({ input, output }: Checked, next: unknown, part = this.#root, path: Path = []): void {
    if (output === undefined || output === input || output === next) return;
    if (!isTable(input) || !isTable(output)) {
      if (input === undefined && !part.transforms) return;
      if (this.#replaced.push({ key: String(path), input, output }) > MEMORY)
        this.#replaced.shift();
    } else if (!part.transforms) {
      // Under a table's transform, the same input may give another value by now.
      for (const name of Object.keys(output)) {
        const there = { input: own(input, name), output: output[name] };
        this.noteChange(there, own(next, name), part.child(name), [...path, name]);
      }
    }
  }

  /** Turns some writes into input. `next` is the output with the writes made in it. */
  toInput(
    writes: readonly Write[],
    now: Checked<Table>,
    next: Table,
  ): [added: Write[], reverted: Path[]] {
    const added: Write[] = [];
    const reverted: Path[] = [];
    for (const write of writes) {
      const input = this.#writeAsInput(write, now, next);
      // Only the schema has the input of a transformed default, so that key is left to the schema.
      if (input.value === undefined && write.value !== undefined) reverted.push(input.path);
      else added.push(input);
    }
    return [added, reverted];
  }

  #writeAsInput(write: Write, { input, output }: Checked<Table>, next: Table): Write {
    const parts = this.#root.along(write.path);
    // A table or array that the schema made has no counterpart in the input to write into.
    const depth = write.path.findIndex((_, at) => {
      const [given, made] = [input, output].map((root) => readPath(root, write.path.slice(0, at)));
      if (isList(made)) return !isList(given) || parts[at]!.transforms;
      return isTable(made) && given !== undefined && !isTable(given);
    });
    const path = depth < 0 ? write.path : write.path.slice(0, depth);
    if (depth >= 0) write = { path, value: readPath(next, path), replaces: true };
    const now = { input: readPath(input, path), output: readPath(output, path) };
    // A removal must also keep the schema's default away.
    const lasts =
      write.value === undefined &&
      (now.input === undefined || parts.some((part) => part.makeDefault));
    return { ...write, lasts, value: this.#inputFor(write.value, now, parts[path.length]!, path) };
  }

  #inputFor(value: unknown, now: Checked, part: SchemaPart, path: Path): unknown {
    if (value === undefined) return value;
    const isMade = ({ output }: Checked): boolean => isEqual(value, output);
    // A table is taken key by key, so that each of its values counts as chosen, a default too.
    const isMerged = isTable(value) && !part.transforms && isTable(now.input ?? value);
    const key = String(path);
    const made =
      !isMerged &&
      (isMade(now) ? now : this.#replaced.findLast((one) => one.key === key && isMade(one)));
    if (made && (made.input !== undefined || part.transforms)) {
      return isEqual(made.input, value) ? value : made.input;
    }

    const inner = (child: unknown, name: string, was = name): unknown => {
      const there = { input: own(now.input, was), output: own(now.output, was) };
      return this.#inputFor(child, there, part.child(name), [...path, name]);
    };
    if (isTable(value)) {
      const entries = Object.entries(value).flatMap(([name, child]) => {
        const input = inner(child, name);
        return input === undefined && child !== undefined ? [] : [[name, input]];
      });
      return Object.freeze(Object.fromEntries(entries));
    }
    const { input, output } = now;
    if (!isList(value) || !isList(output) || input === output || part.transforms) return value;
    // An item may have moved.
    const items = value.map((item, index) => {
      const was = isEqual(item, output[index])
        ? index
        : output.findIndex((old) => isEqual(item, old));
      return inner(item, `${index}`, `${was < 0 ? index : was}`) ?? item;
    });
    return Object.freeze(items);
  }
}
