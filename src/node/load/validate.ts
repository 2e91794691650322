import type { StandardSchemaV1 } from "@standard-schema/spec";
import { adopt } from "../../../machines/config/adopt.js";
import { assertTable } from "../../../machines/config/applyWrite.js";
import { formatKey, type Path } from "../../../machines/config/keys.js";
import { merge } from "../../../machines/config/merge.js";
import { readPath } from "../../../machines/config/paths.js";
import { isList, isTable, own, type Table } from "../../../machines/config/Table.js";
import type { Assembly } from "./Assembly.js";

type Result = StandardSchemaV1.Result<unknown>;

/** What a schema may be shown beside the config. */
export interface Surroundings {
  /** The top-level keys that the schema is known to have. */
  declared: readonly string[];
  reserved: ReadonlySet<string>;
  builtIn: Table;
  /** Whether the built-in `env` is someone's choice, as by `NODE_ENV`, and no mere fallback. */
  isEnvChosen: boolean;
}

/**
 * Runs a schema over the config, and takes its output. A reserved key is kept from a schema that
 * does not declare it, which might reject it, and whatever is stripped from one is put back.
 */
export async function validate(
  assembly: Assembly,
  schema: StandardSchemaV1,
  { declared, reserved, builtIn, isEnvChosen }: Surroundings,
): Promise<void> {
  const { config } = assembly;
  const run = (input: Table): Promise<Result> => runSchema(schema, input);

  let input = pick(config, (name) => !reserved.has(name) || declared.includes(name));
  let result: Result | undefined;
  // `NODE_ENV` beats the schema's default for `env`, unless the schema has no such environment.
  if (isEnvChosen && declared.includes("env") && config.env === undefined) {
    const withEnv = { ...input, env: builtIn.env };
    const tried = await run(withEnv);
    if (!faultedKeys(tried).has("env")) [input, result] = [withEnv, tried];
  }
  result ??= await run(input);
  // A schema may require a key that is only built in, or that it could not tell us about.
  const faulted = faultedKeys(result);
  const required = pick(
    { ...builtIn, ...config },
    (name) => faulted.has(name) && !Object.hasOwn(input, name),
  );
  if (Object.keys(required).length) result = await run((input = { ...input, ...required }));
  if (result.issues) return complain(assembly, result.issues);

  assertTable(result.value);
  const ours = pick(config, (name) => reserved.has(name));
  const unseen = pick(ours, (name) => !Object.hasOwn(input, name));
  assembly.validated = adopt(merge(ours, [adopt(result.value), unseen]), config);
}

async function runSchema(schema: StandardSchemaV1, input: Table): Promise<Result> {
  try {
    return await schema["~standard"].validate(thaw(input));
  } catch (error) {
    // `JSON.parse` and its like quote a part of their input, which no masker would recognise.
    if (!(error instanceof SyntaxError)) throw error;
    const fix = "Make it report an issue instead, which names the key.";
    return { issues: [{ message: `The schema threw a SyntaxError in parsing a value. ${fix}` }] };
  }
}

function faultedKeys({ issues }: Result): Set<string | undefined> {
  return new Set(issues?.map((issue) => pathOf(issue)[0]));
}

function complain(assembly: Assembly, issues: readonly StandardSchemaV1.Issue[]): void {
  const faulted = assembly.faulted();
  for (const issue of issues) {
    const path = pathOf(issue);
    // Zod reports unknown keys together, on their table. Each has a line of its own.
    const keys = own(issue, "keys");
    if (isList(keys) && keys.length) {
      for (const key of keys) assembly.complain([...path, String(key)], "Unrecognized key.");
    } else if (!faulted.has(formatKey(path))) {
      assembly.complain(path, withoutText(issue, readPath(assembly.config, path)));
    }
  }
}

/** Valibot quotes what it received, and any text may be a secret that no name gives away. */
function withoutText(issue: StandardSchemaV1.Issue, value: unknown): string {
  const isAboutKey = own(issue.path?.at(-1), "origin") === "key";
  // What it received may be a part of the value, such as its first letters.
  const part = /^"(.*)"$/s.exec(String(own(issue, "received")))?.[1];
  return [value, ...(isAboutKey ? [] : [own(issue, "input"), part])]
    .filter((text) => typeof text === "string")
    .reduce((message, text) => message.replaceAll(`"${text}"`, "other text"), issue.message);
}

function pick(table: Table, keep: (name: string) => boolean): Table {
  return Object.fromEntries(Object.entries(table).filter(([name]) => keep(name)));
}

/** Some validators fill in defaults in place. */
function thaw(value: unknown): unknown {
  if (isList(value)) return value.map(thaw);
  if (!isTable(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, child]) => [name, thaw(child)]));
}

function pathOf(issue: StandardSchemaV1.Issue): Path {
  return Array.from(issue.path ?? [], (part) => String(typeof part === "object" ? part.key : part));
}
