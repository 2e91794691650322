import type { StandardSchemaV1 } from "@standard-schema/spec";
import { adopt } from "../../machines/config/adopt.js";
import { applyWrite, assertTable } from "../../machines/config/applyWrite.js";
import { diff, type Change } from "../../machines/config/diff.js";
import type { Path } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { readPath } from "../../machines/config/paths.js";
import { isAlike, isEqual, reuse } from "../../machines/config/reuse.js";
import { isList, isTable, own, pick, type Table } from "../../machines/config/Table.js";
import { check, type SchemaIssue, type SchemaResult } from "./checkSchema.js";
import type { Load, ServiceTables } from "./ConfigLoader.js";
import { RESERVED_KEYS } from "./reservedKeys.js";
import { defaultAt, SchemaPart } from "./SchemaPart.js";
import type { Steps } from "./steps.js";
import { WriteBack } from "./WriteBack.js";
import { isRemoval, type WriteNode, type Writes } from "./Writes.js";

/** What the schema reads of a `Stack`. */
interface Stack {
  readonly lower: { load?: Load | undefined };
  readonly writes: Writes;
  readonly merged: Table;
  readonly output: Table;
  isFromProgram(path: Path): boolean;
}

/** What stands around a stack that is checked. */
interface Context {
  /** The stack that it would replace. */
  earlier: Stack;
  builtIn: Table;
  services: ServiceTables;
  canWait: boolean;
}

export type Verdict = { output: Table; issues?: undefined } | { issues: SchemaIssue[] };

/** The schema of a whole app, and the rules for what it is shown and what is kept of its output. */
export class AppSchema {
  readonly validator: StandardSchemaV1;
  readonly writeBack: WriteBack;
  readonly #root: SchemaPart;

  constructor(validator: StandardSchemaV1) {
    this.validator = validator;
    this.#root = SchemaPart.of(validator);
    this.writeBack = new WriteBack(this.#root);
  }

  /** The schema is shown a key of appcore's or of a service's only if it declares it or misses it. */
  *check(stack: Stack, { earlier, builtIn, services, canWait }: Context): Steps<Verdict> {
    const { merged: config, lower } = stack;
    const options = { canWait, isHidden: (path: Path) => hides(stack, path) };
    const isReserved = (name: string): boolean =>
      RESERVED_KEYS.includes(name) ||
      services.has(name) ||
      !!lower.load?.includesNames.includes(name);
    const isDeclared = (name: string): boolean =>
      this.#root.declares(name) || !!lower.load?.isDeclared(name);
    const staysAnyway = ({ path, isUnknownKey }: SchemaIssue): unknown =>
      (isUnknownKey && stack.isFromProgram(path)) ||
      (path.length === 2 &&
        path[1] === "enabled" &&
        services.get(path[0]!)?.switchable &&
        !this.#root.child(path[0]!).declares("enabled"));

    let input = pick(config, (name) => !isReserved(name) || isDeclared(name));
    let result: SchemaResult | undefined;
    // `NODE_ENV` beats the schema's default for `env`, unless the schema has no such environment.
    const isEnvChosen = lower.load?.isEnvChosen ?? builtIn.env !== "development";
    if (isEnvChosen && isDeclared("env") && config.env === undefined) {
      const withEnv = { ...input, env: builtIn.env };
      const tried = yield* check(this.validator, withEnv, options);
      if (!faultedKeys(tried).has("env")) [input, result] = [withEnv, tried];
    }
    result ??= yield* check(this.validator, input, options);

    const faulted = faultedKeys(result);
    // The environment's name is of no use to a schema that wants an `[env]` table.
    const usable = pick(builtIn, (name) => name !== "env" || !this.#root.child(name).hasKeys);
    const isMissed = (name: string): boolean => faulted.has(name) && !Object.hasOwn(input, name);
    const missed = { ...pick(usable, isMissed), ...pick(config, isMissed) };
    if (Object.keys(missed).length) {
      input = { ...input, ...missed };
      result = yield* check(this.validator, input, options);
    }

    // A strict schema is spared the keys that stay anyway. Valibot names only one at a time.
    while (result.issues) {
      const rest: Table = result.issues.filter(staysAnyway).reduce(without, input);
      if (rest === input) return result;
      input = rest;
      result = yield* check(this.validator, input, options);
    }

    assertTable(result.value);
    const ours = pick(config, isReserved);
    const unseen = pick(ours, (name) => !Object.hasOwn(input, name));
    const known = followProgram(stack, adopt(result.value, config), this.#root);
    const output = this.#keepIdentities(merge(ours, [known, unseen]), stack, earlier);
    const issues = this.#lostWrites(output, stack, earlier);
    return issues.length ? { issues } : { output };
  }

  /** The schema's defaults rank above those from `defaults()`, which must then not be its input. */
  withoutOwnDefaults(defaults: Table, part = this.#root, outer?: unknown): Table {
    const entries = Object.entries(defaults).flatMap(([name, value]) => {
      const child = part.child(name);
      const rival = own(outer, name) ?? child.makeDefault?.();
      if (rival !== undefined && !(isTable(rival) && isTable(value))) return [];
      return [[name, isTable(value) ? this.withoutOwnDefaults(value, child, rival) : value]];
    });
    return reuse(Object.freeze(Object.fromEntries(entries)), defaults);
  }

  /** Keeps the earlier value wherever the schema has only made it afresh. */
  #keepIdentities(output: Table, stack: Stack, earlier: Stack): Table {
    const input = stack.merged;
    return reuse(output, earlier.output, (next, held, path) => {
      const given = readPath(input, path);
      if (next === given) return false;
      const tables = this.#root.along(path.slice(0, -1));
      // Such a default depends on no setting, so it differs only because it is random, or the time.
      const isDefault =
        given === undefined &&
        tables.every((part) => part.hasKeys && !part.transforms) &&
        defaultAt(this.validator, path) !== undefined;
      if (isDefault) {
        // A write that hides a table's default leaves the key to a default of its own.
        return (
          readPath(earlier.merged, path) === undefined &&
          hides(earlier, path) === hides(stack, path)
        );
      }
      while (readPath(input, path) === undefined) path = path.slice(0, -1);
      return isAlike(next, held) ?? readPath(input, path) === readPath(earlier.merged, path);
    });
  }

  /** The new writes to keys that the schema does not take, and that a table's transform makes. */
  #lostWrites(output: Table, stack: Stack, earlier: Stack): SchemaIssue[] {
    const isLost = ({ path, after }: Change): boolean => {
      const tables = this.#root.along(path.slice(0, -1));
      const isMade = tables.some((part) => part.transforms) && tables.at(-1)!.lacks(path.at(-1)!);
      if (!isMade || after === undefined || !stack.writes.nearest(path).isExact) return false;
      const hasIt = (config: Table): boolean => {
        const made = readPath(config, path);
        return isEqual(merge(made, [after]), made);
      };
      // What `get` returned may be written back, together with a change that outdates it.
      return !hasIt(output) && !hasIt(earlier.output);
    };
    const message = "A transform of the schema makes this key. Set the keys that it is made from.";
    return diff(earlier.merged, stack.merged)
      .filter(isLost)
      .map(({ path }) => ({ path, message }));
  }
}

function hides({ writes }: Stack, path: Path): boolean {
  const { node } = writes.nearest(path);
  return node.hides && !isList(node.value);
}

function faultedKeys({ issues = [] }: SchemaResult): Set<string | undefined> {
  // An unknown key is a fault of the table that holds it.
  return new Set(
    issues.map(({ path, isUnknownKey }) => (isUnknownKey ? path.slice(0, -1) : path)[0]),
  );
}

function without(table: Table, { path }: { path: Path }): Table {
  return applyWrite(table, { type: "config.unset", key: path });
}

/**
 * Makes a schema's output follow what the program wrote. A key that the schema stripped is put back,
 * and a default that the program has unset is removed.
 */
function followProgram(stack: Stack, adopted: Table, root: SchemaPart): Table {
  /** `node` has the writes at this path. */
  function visit(
    output: unknown,
    input: unknown,
    path: Path,
    part: SchemaPart,
    node?: WriteNode,
  ): unknown {
    if (node && isRemoval(node)) return undefined;
    if (output === input || (input === undefined && !node)) return output;
    const inner = (child: unknown, name: string): unknown =>
      visit(child, own(input, name), [...path, name], part.child(name), node?.keys?.get(name));
    if (isList(output) && !part.transforms)
      return Object.freeze(output.map((item, index) => inner(item, `${index}`)));
    if (!isTable(output)) return output;
    const result = { ...output };
    for (const name of Object.keys(output)) {
      result[name] = inner(output[name], name);
      if (result[name] === undefined) delete result[name];
    }
    for (const name of isTable(input) ? Object.keys(input) : []) {
      const isStripped = !Object.hasOwn(output, name) && !part.declares(name);
      if (isStripped && stack.isFromProgram([...path, name])) result[name] = own(input, name);
    }
    return Object.freeze(result);
  }
  return visit(adopted, stack.merged, [], root, stack.writes.root) as Table;
}
