import type { StandardSchemaV1 } from "@standard-schema/spec";
import { adopt } from "../../machines/config/adopt.js";
import { applyWrite, assertTable } from "../../machines/config/applyWrite.js";
import type { Path } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { readPath } from "../../machines/config/paths.js";
import { isAlike, reuse } from "../../machines/config/reuse.js";
import { isList, isTable, own, pick, type Table } from "../../machines/config/Table.js";
import { check, type SchemaIssue, type SchemaResult } from "./checkSchema.js";
import type { Load, ServiceTables } from "./ConfigLoader.js";
import { RESERVED_KEYS } from "./reservedKeys.js";
import { defaultAt, SchemaPart } from "./SchemaPart.js";
import { WriteBack } from "./WriteBack.js";
import { hidingWrites, type Writes } from "./Writes.js";

/** A config to check, and where it stands. */
export interface Subject {
  input: Table;
  fromProgram: Table;
  writes: Writes;
  load: Load | undefined;
  builtIn: Table;
  services: ServiceTables;
  /** The config that it would replace. */
  earlier: { input: Table; output: Table; writes: Writes };
}

export type Verdict = { output: Table; issues?: undefined } | { issues: SchemaIssue[] };

/** Yields each input for the validator, and is given its answer. So one code serves sync and async. */
type Steps = Generator<Table, Verdict, SchemaResult>;

/** The schema of a whole app, and the rules for what it is shown and what is kept of its output. */
export class AppSchema {
  readonly validator: StandardSchemaV1;
  readonly writeBack: WriteBack;
  readonly #root: SchemaPart;
  /** Whether it has ever answered a write with a promise. */
  #isAsync = false;

  constructor(validator: StandardSchemaV1) {
    this.validator = validator;
    this.#root = SchemaPart.of(validator);
    this.writeBack = new WriteBack(this.#root);
  }

  /** The answer is a promise if the caller can wait, or if the validator gives one. */
  check(subject: Subject, canWait = false): Verdict | Promise<Verdict> {
    const steps = this.#steps(subject);
    const isHidden = (path: Path): boolean => hides(subject.writes, path);
    const next = (answer?: SchemaResult): Verdict | Promise<Verdict> => {
      const { done, value } = steps.next(answer!);
      if (done) return value;
      const isSync = !canWait && !this.#isAsync;
      const result = check(this.validator, value, { isSync, isHidden });
      if (!("then" in result)) return next(result);
      this.#isAsync ||= isSync;
      return result.then(next);
    };
    return next();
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

  /** The schema is shown a key of appcore's or of a service's only if it declares it or misses it. */
  *#steps(subject: Subject): Steps {
    const { input: config, fromProgram, load, builtIn, services } = subject;
    const isReserved = (name: string): boolean =>
      RESERVED_KEYS.includes(name) || services.has(name) || !!load?.includesNames.includes(name);
    const isDeclared = (name: string): boolean =>
      this.#root.declares(name) || !!load?.isDeclared(name);
    const isOurs = ({ path, isUnknownKey }: SchemaIssue): unknown =>
      (isUnknownKey && readPath(fromProgram, path) !== undefined) ||
      (path.length === 2 &&
        path[1] === "enabled" &&
        services.get(path[0]!)?.switchable &&
        !this.#root.child(path[0]!).declares("enabled"));

    let input = pick(config, (name) => !isReserved(name) || isDeclared(name));
    let result: SchemaResult | undefined;
    // `NODE_ENV` beats the schema's default for `env`, unless the schema has no such environment.
    const isEnvChosen = load?.isEnvChosen ?? builtIn.env !== "development";
    if (isEnvChosen && isDeclared("env") && config.env === undefined) {
      const withEnv = { ...input, env: builtIn.env };
      const tried = yield withEnv;
      if (!faultedKeys(tried).has("env")) [input, result] = [withEnv, tried];
    }
    result ??= yield input;

    const faulted = faultedKeys(result);
    // The environment's name is of no use to a schema that wants an `[env]` table.
    const usable = pick(builtIn, (name) => name !== "env" || !this.#root.child(name).hasKeys);
    const missed = pick(
      { ...usable, ...config },
      (name) => faulted.has(name) && !Object.hasOwn(input, name),
    );
    if (Object.keys(missed).length) result = yield (input = { ...input, ...missed });

    // A strict schema is spared the keys that stay anyway. Valibot names only one at a time.
    while (result.issues) {
      const rest: Table = result.issues
        .filter(isOurs)
        .reduce((table, { path }) => without(table, path), input);
      if (rest === input) return result;
      result = yield (input = rest);
    }

    assertTable(result.value);
    const ours = pick(config, isReserved);
    const unseen = pick(ours, (name) => !Object.hasOwn(input, name));
    const output = withUnknownKeys(result.value, config, fromProgram, this.#root) as Table;
    return { output: this.#finish(merge(ours, [adopt(output, config), unseen]), subject) };
  }

  /** Removes the defaults that the program has unset, and keeps what the schema only made afresh. */
  #finish(output: Table, { input, writes, earlier }: Subject): Table {
    for (const { path, value } of hidingWrites(writes.root)) {
      if (value === undefined) output = without(output, path);
    }
    return reuse(output, earlier.output, (next, held, path) => {
      const given = readPath(input, path);
      if (next === given) return false;
      const parts = this.#root.along(path);
      // Such a default depends on no setting, so it differs only because it is random, or the time.
      const isDefault =
        given === undefined &&
        parts.slice(0, -1).every((part) => part.hasKeys && !part.transforms) &&
        defaultAt(this.validator, path) !== undefined;
      if (isDefault) {
        // A write that hides a table's default leaves the key to a default of its own.
        const wasHidden = hides(earlier.writes, path);
        return readPath(earlier.input, path) === undefined && wasHidden === hides(writes, path);
      }
      while (readPath(input, path) === undefined) path = path.slice(0, -1);
      return isAlike(next, held) ?? readPath(input, path) === readPath(earlier.input, path);
    });
  }
}

function hides(writes: Writes, path: Path): boolean {
  const { node } = writes.nearest(path);
  return node.hides && !isList(node.value);
}

function faultedKeys({ issues = [] }: SchemaResult): Set<string | undefined> {
  // An unknown key is a fault of the table that holds it.
  return new Set(
    issues.map(({ path, isUnknownKey }) => (isUnknownKey ? path.slice(0, -1) : path)[0]),
  );
}

function without(table: Table, key: Path): Table {
  return applyWrite(table, { type: "config.unset", key });
}

/** Puts back each key that the schema stripped, if the program wrote it. */
function withUnknownKeys(
  output: unknown,
  input: unknown,
  written: unknown,
  part: SchemaPart,
): unknown {
  const inner = (name: string): unknown =>
    withUnknownKeys(own(output, name), own(input, name), own(written, name), part.child(name));
  if (isList(output) && isList(written) && !part.transforms)
    return output.map((_, index) => inner(`${index}`));
  if (!isTable(output) || !isTable(input) || !isTable(written)) return output;
  const result = { ...output };
  for (const name of Object.keys(written)) {
    if (Object.hasOwn(output, name)) {
      if (typeof output[name] === "object") result[name] = inner(name);
    } else if (Object.hasOwn(input, name) && !part.declares(name)) {
      result[name] = input[name];
    }
  }
  return result;
}
