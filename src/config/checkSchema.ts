import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Path } from "../../machines/config/keys.js";
import { readPath } from "../../machines/config/paths.js";
import { isList, own } from "../../machines/config/Table.js";
import type { Members } from "./SchemaPart.js";
import { run, type Steps } from "./steps.js";
import { withTableDefaults } from "./withTableDefaults.js";

export interface SchemaIssue {
  /** Counted from the value that was checked. */
  path: Path;
  /** Not masked yet: some validators quote a value. */
  message: string;
  isUnknownKey?: boolean;
}

export type SchemaResult = { value: unknown; issues?: undefined } | { issues: SchemaIssue[] };

type Result = StandardSchemaV1.Result<unknown>;

interface CheckOptions {
  /** Whether a promise will do, even if the schema is sync. */
  canWait?: boolean;
  /** Whether the program has hidden the key, so that a table's default must not supply it. */
  isHidden?: (path: Path) => boolean;
}

const asyncSchemas = new WeakSet();

/** Runs any Standard Schema over a copy of a stored value, with the defaults of its tables. */
export async function checkSchema(schema: StandardSchemaV1, input: unknown): Promise<SchemaResult> {
  return run(check(schema, input, { canWait: true }));
}

/** The same, with the validator's own issues. */
export async function runSchema(schema: StandardSchemaV1, input: unknown): Promise<Result> {
  return run(validate(schema, input, { canWait: true }));
}

/** The steps of `checkSchema`, which wait only for a schema that is async. */
export function* check(
  schema: StandardSchemaV1,
  input: unknown,
  options: CheckOptions = {},
): Steps<SchemaResult> {
  let message = "The schema refused it, and gave no reason.";
  try {
    const result = yield* validate(schema, input, options);
    if (!result.issues) return result;
    const issues = result.issues.flatMap((issue) => restate(issue, input));
    if (issues.length) return { issues };
  } catch (error) {
    // `JSON.parse` and its like quote a part of their input, which no masker would recognise.
    if (!(error instanceof SyntaxError)) throw error;
    message =
      "The schema threw a SyntaxError in parsing a value. Make it report an issue instead, which names the key.";
  }
  return { issues: [{ path: [], message }] };
}

function* validate(given: StandardSchemaV1, input: unknown, options: CheckOptions): Steps<Result> {
  const { schema, value, finish } = withTableDefaults(given, input, options.isHidden);
  const standard = schema["~standard"];
  let answer: unknown;
  // Zod's `validate` first tries a schema synchronously, and drops any promise that it meets. If that
  // rejects, the process ends. So it is called only where nothing else can answer at once.
  if (standard.vendor !== "zod") answer = standard.validate(value);
  else if (options.canWait || asyncSchemas.has(given)) answer = parseAsync(schema, value);
  else if ("def" in schema && "transform" in schema) answer = parseAtOnce(schema, value);
  else {
    answer = standard.validate(value);
    if (answer instanceof Promise) asyncSchemas.add(given);
  }
  const result = (yield answer) as Result;
  return result.issues ? result : { value: finish(result.value) };
}

async function parseAsync(schema: Members, input: unknown): Promise<Result> {
  const { data, error } = await schema.safeParseAsync(input);
  return error ?? { value: data };
}

/** Zod 4's `parseAsync` runs until it meets a promise, so a sync schema has its result before that returns. */
function parseAtOnce(schema: Members, input: unknown): unknown {
  let result: unknown;
  const parsed: Promise<unknown> = schema
    .transform((value: unknown) => void (result = { value }))
    .catch(({ error }: Members) => void (result = error))
    .parseAsync(input);
  return result ?? parsed.then(() => result);
}

function restate(issue: StandardSchemaV1.Issue, input: unknown): SchemaIssue[] {
  const path = Array.from(issue.path ?? [], (part) =>
    String(typeof part === "object" ? part.key : part),
  );
  // Zod reports unknown keys together, on their table. Each has a line of its own.
  const keys = own(issue, "keys");
  if (!isList(keys) || !keys.length) {
    const message = withoutText(issue, readPath(input, path));
    const isUnknownKey = isAboutKey(issue) && own(issue, "expected") === "never";
    return [{ path, message, isUnknownKey }];
  }
  const message = "Unrecognized key.";
  return keys.map((key) => ({ path: [...path, String(key)], message, isUnknownKey: true }));
}

/** Valibot quotes what it received, and any text may be a secret that no name gives away. */
function withoutText(issue: StandardSchemaV1.Issue, value: unknown): string {
  // What it received may be a part of the value, such as its first letters.
  const part = /^"(.*)"$/s.exec(String(own(issue, "received")))?.[1];
  return [value, ...(isAboutKey(issue) ? [] : [own(issue, "input"), part])]
    .filter((text) => typeof text === "string")
    .reduce((message, text) => message.replaceAll(`"${text}"`, "other text"), issue.message);
}

function isAboutKey(issue: StandardSchemaV1.Issue): boolean {
  return own(issue.path?.at(-1), "origin") === "key";
}
