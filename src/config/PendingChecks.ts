import { diff } from "../../machines/config/diff.js";
import { reuse } from "../../machines/config/reuse.js";
import type { Table } from "../../machines/config/Table.js";
import type { Verdict } from "./AppSchema.js";
import type { Stack, StackChange } from "./Stack.js";
import { Writes } from "./Writes.js";

/** A stack, and what the schema made of it. */
export interface Checked {
  stack: Stack;
  output: Table;
}

interface Store {
  /** Resolves to the schema's output, or rejects. `answer` is a check that has begun already. */
  accept(stack: Stack, earlier: Checked, answer: Promise<Verdict> | undefined): Promise<Table>;
  show(stack: Stack, config: Table): void;
}

/**
 * The changes that show already, but that an async schema has still to pass. Each is checked on top
 * of those that have passed, so a bad one costs no other.
 */
export class PendingChecks {
  /** The config without the pending changes. Undefined while there are none. */
  passed: Checked | undefined;
  /** Resolves when each change so far has been passed or withdrawn. Undefined while there are none. */
  done: Promise<unknown> | undefined;
  readonly #changes: StackChange[] = [];
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  /** Rejects when the change has been withdrawn. */
  add(change: StackChange, before: Checked, answer: Promise<Verdict> | undefined): Promise<void> {
    this.passed ??= before;
    this.#changes.push(change);
    const checked = Promise.resolve(this.done).then(() => this.#checkNext(answer));
    this.done = checked.catch(() => {});
    return checked;
  }

  async #checkNext(answer: Promise<Verdict> | undefined): Promise<void> {
    const [changes, earlier] = [this.#changes, this.passed!];
    let passed = earlier;
    try {
      const stack = changes[0]!(earlier.stack);
      passed = { stack, output: await this.#store.accept(stack, earlier, answer) };
    } finally {
      changes.shift();
      this.passed = changes.length ? passed : (this.done = undefined);
      if (!changes.length || passed === earlier) {
        const stack = changes.reduce(tryChange, passed.stack);
        this.#store.show(stack, uncheckedOutput(stack, passed));
      }
    }
  }
}

/** A checked config, with what differs in a later stack laid over it as it was written. */
export function uncheckedOutput(stack: Stack, checked: Checked): Table {
  const writes = new Writes();
  for (const { path, after } of diff(checked.stack.merged, stack.merged)) {
    writes.add({ path, value: after }, checked.output);
  }
  return reuse(writes.layOver(checked.output), checked.output);
}

/** A change that throws here will throw again when its turn comes, and is reported then. */
function tryChange(stack: Stack, change: StackChange): Stack {
  try {
    return change(stack);
  } catch {
    return stack;
  }
}
