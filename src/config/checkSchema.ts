import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Path } from "../../machines/config/keys.js";
import { readPath } from "../../machines/config/paths.js";
import { isList, own } from "../../machines/config/Table.js";
import { withTableDefaults } from "./withTableDefaults.js";

export interface SchemaIssue {
  /** Counted from the value that was checked. */
  path: Path;
  /** Not masked yet: some validators quote a value. */
  message: string;
  isUnknownKey?: boolean;
  /** Zod 3 gives one issue for a whole union. These are the places that its members refused. */
  unionPaths?: Path[];
}

export type SchemaResult = { value: unknown; issues?: undefined } | { issues: SchemaIssue[] };

interface CheckOptions {
  /** Whether the answer is wanted at once. An async schema gives a promise all the same. */
  isSync?: boolean;
  /** Whether the program has hidden the key, so that a table's default must not supply it. */
  isHidden?: (path: Path) => boolean;
}

/** Runs any Standard Schema over a copy of a stored value. */
export async function checkSchema(schema: StandardSchemaV1, input: unknown): Promise<SchemaResult> {
  return check(schema, input, {});
}

/** The same, with an answer that is a promise only if it has to be. */
export function check(
  schema: StandardSchemaV1,
  input: unknown,
  { isSync, isHidden }: CheckOptions,
): SchemaResult | Promise<SchemaResult> {
  const { value, finish } = withTableDefaults(schema, input, isHidden);
  const onResult = (result: StandardSchemaV1.Result<unknown>): SchemaResult => {
    if (!result.issues) return { value: finish(result.value) };
    const issues = result.issues.flatMap((issue) => restate(issue, input));
    return issues.length ? { issues } : refusal("The schema refused it, and gave no reason.");
  };
  try {
    const result = isSync ? schema["~standard"].validate(value) : runSchema(schema, value);
    return "then" in result ? result.then(onResult, onThrow) : onResult(result);
  } catch (error) {
    return onThrow(error);
  }
}

/** `JSON.parse` and its like quote a part of their input, which no masker would recognise. */
function onThrow(error: unknown): SchemaResult {
  if (!(error instanceof SyntaxError)) throw error;
  const fix = "Make it report an issue instead, which names the key.";
  return refusal(`The schema threw a SyntaxError in parsing a value. ${fix}`);
}

function refusal(message: string): SchemaResult {
  return { issues: [{ path: [], message }] };
}

interface Zod4 {
  def?: unknown;
  safeParseAsync?(
    input: unknown,
  ): Promise<{ data?: unknown; error?: StandardSchemaV1.FailureResult }>;
}

/**
 * Zod 4's `validate` first tries an async schema synchronously, and drops that try's promise. If the
 * promise rejects, nobody hears it and the process ends.
 */
export async function runSchema(
  schema: StandardSchemaV1 & Zod4,
  input: unknown,
): Promise<StandardSchemaV1.Result<unknown>> {
  const isZod4 = schema["~standard"].vendor === "zod" && schema.def;
  if (!isZod4 || !schema.safeParseAsync) return schema["~standard"].validate(input);
  const { data, error } = await schema.safeParseAsync(input);
  return error ? { issues: error.issues } : { value: data };
}

function restate(issue: StandardSchemaV1.Issue, input: unknown): SchemaIssue[] {
  const path = Array.from(issue.path ?? [], (part) =>
    String(typeof part === "object" ? part.key : part),
  );
  // Zod reports unknown keys together, on their table. Each has a line of its own.
  const keys = own(issue, "keys");
  if (!isList(keys) || !keys.length) {
    const message = withoutText(issue, readPath(input, path));
    const members = own(issue, "unionErrors") as StandardSchemaV1.FailureResult[] | undefined;
    const inner = members?.flatMap(({ issues }) => issues.flatMap((one) => restate(one, input)));
    const isUnknownKey = isAboutKey(issue) && own(issue, "expected") === "never";
    return [
      { path, message, isUnknownKey, ...(inner && { unionPaths: inner.map((one) => one.path) }) },
    ];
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
