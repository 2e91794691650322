import { isDeepStrictEqual } from "node:util";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isIndex, type Path } from "../../../../machines/config/keys.js";
import { readPath } from "../../../../machines/config/paths.js";
import { isList, own, type Table } from "../../../../machines/config/Table.js";
import { checkSchema } from "../../../config/checkSchema.js";
import { describeSchema, type Description } from "./describeSchema.js";

// `z.preprocess(v => v === "true", z.boolean())` needs a variable's text, and a `preprocess` that
// only drops empty text needs its value. They look alike, so they are tried with both.

/** A part of a schema that may read or repair the text of a setting. */
export interface TextReader {
  schema: unknown;
  /** From that schema down to the setting. */
  steps: readonly Step[];
  /** Whether it has only a fallback to offer. */
  onlyRepairs?: boolean;
}

interface Step {
  name: string;
  /** What a trial puts the key in: an empty array, or a table with the keys that select its variant. */
  holder: Table | readonly never[];
}

/** What a reader made of a value. One that reads a whole table may fail for want of other keys. */
type Trial = { output: unknown } | "refused" | "threw" | "unclear";

/** The readers in a schema that a value at `path` would pass through, outermost first. */
export function textReadersAt(root: unknown, path: Path): TextReader[] {
  let readers: TextReader[] = [];
  let here = descriptionsOf([root]);
  for (const name of path) {
    const parts = [...here.values()];
    const isItem = isIndex(name) && parts.some(({ type }) => type === "array");
    for (const [schema, { mayRunCode, preprocess }] of here) {
      if (mayRunCode) readers.push({ schema: preprocess ?? schema, steps: [] });
    }
    readers = readers.map((reader) => ({
      ...reader,
      steps: [...reader.steps, { name, holder: isItem ? [] : selectVariant(parts, name) }],
    }));
    here = descriptionsOf(schemasOfKey(parts, name));
  }
  for (const [schema, { mayRunCode, repairs }] of here) {
    if (mayRunCode || repairs) readers.push({ schema, steps: [], onlyRepairs: !mayRunCode });
  }
  return readers;
}

/** The schemas that a value at `path` must fit. There are several if a union of tables lies on the way. */
export function schemasAt(root: unknown, path: Path): unknown[] {
  return path.reduce(
    (schemas, name) => schemasOfKey([...descriptionsOf(schemas).values()], name),
    [root],
  );
}

function schemasOfKey(parts: readonly Description[], name: string): unknown[] {
  return parts.flatMap(({ fields, items, rest }) => own(fields ?? items, name) ?? rest ?? []);
}

/** A union of tables looks at a key only once the others, such as `kind: "tcp"`, select its variant. */
function selectVariant(parts: readonly Description[], name: string): Table {
  const variants = parts.flatMap(({ fields }) => fields ?? []);
  const variant = variants.length > 1 ? variants.find((fields) => own(fields, name)) : undefined;
  return Object.fromEntries(
    Object.entries(variant ?? {}).flatMap(([key, field]) => {
      const choices = describeSchema(field)?.choices;
      return choices ? [[key, choices[0]]] : [];
    }),
  );
}

/** Whether any reader makes something of a value. */
export async function accepts(readers: readonly TextReader[], value: unknown): Promise<boolean> {
  const trials = await Promise.all(readers.map((reader) => tryOn(reader, value)));
  return trials.some((trial) => typeof trial === "object");
}

/** Whether there are readers, and all of them fail on a value. A fallback counts as failing. */
export async function refuses(readers: readonly TextReader[], value: unknown): Promise<boolean> {
  const trials = await Promise.all(withCode(readers).map((reader) => tryOn(reader, value)));
  return trials.length > 0 && trials.every((trial) => trial === "refused" || trial === "threw");
}

/** Whether the readers fail on a text, and were not written for text alone. */
export async function needsType(
  readers: readonly TextReader[],
  text: string,
  typed: unknown,
): Promise<boolean> {
  if (!(await refuses(readers, text))) return false;
  const trials = await Promise.all(readers.map((reader) => tryOn(reader, typed)));
  return !trials.includes("threw");
}

/** Whether a reader makes more of a text than of the value that appcore read from it. */
export async function readsTextBetter(
  readers: readonly TextReader[],
  text: string,
  typed: unknown,
): Promise<boolean> {
  for (const reader of withCode(readers)) {
    const [asText, asTyped] = [await tryOn(reader, text), await tryOn(reader, typed)];
    if (typeof asText !== "object") {
      // Code that was written for text should get to say what is wrong with this one.
      if (asText === "refused" && asTyped === "threw") return true;
    } else if (typeof asTyped !== "object") {
      return true;
    } else if (!isDeepStrictEqual(asText, asTyped)) {
      const isBetter = isList(typed)
        ? splitsBetter(text, typed, asText.output)
        : await understands(reader, text, typed, asText);
      if (isBetter) return true;
    }
  }
  return false;
}

/** A schema's own separator finds items where commas find fewer. JSON and TOML are ours to read. */
function splitsBetter(text: string, typed: readonly unknown[], output: unknown): boolean {
  if (text.trim().startsWith("[") || text === "") return false;
  return isList(output) ? output.length > typed.length : typed.length === 1;
}

/** `Boolean` gives the same for "false" as for "true", and so shows that it does not read the text. */
async function understands(
  reader: TextReader,
  text: string,
  typed: unknown,
  asText: Trial,
): Promise<boolean> {
  // `parseInt` takes "1e3" for 1, so only a plain number is left to the schema.
  const isPlainNumber = typeof typed === "number" && /^-?\d+(\.\d+)?$/.test(text);
  if (!isPlainNumber && typeof typed !== "boolean") return false;
  const other = isPlainNumber ? typed + 1 : !typed;
  return !isDeepStrictEqual(asText, await tryOn(reader, String(other)));
}

async function tryOn({ schema, steps }: TextReader, value: unknown): Promise<Trial> {
  const key = steps.map(({ name }) => name);
  const input = steps.reduceRight(
    (inner, { name, holder }) =>
      Object.assign(isList(holder) ? [] : { ...holder }, { [name]: inner }),
    value,
  );
  try {
    const result = await checkSchema(schema as StandardSchemaV1, input);
    if (result.issues) {
      const isAtFault = result.issues
        .flatMap(({ path, unionPaths = [] }) => [path, ...unionPaths])
        .some((path) => key.every((part, at) => part === path[at]));
      return isAtFault ? "refused" : "unclear";
    }
    const output = readPath(result.value, key);
    // A table's reader that leaves a text as it is has left it to the schemas inside.
    return key.length && typeof value === "string" && output === value ? "refused" : { output };
  } catch {
    return key.length ? "unclear" : "threw";
  }
}

function withCode(readers: readonly TextReader[]): TextReader[] {
  return readers.filter(({ onlyRepairs }) => !onlyRepairs);
}

/** Some schemas, and all that they wrap or join. */
function descriptionsOf(schemas: readonly unknown[]): Map<unknown, Description> {
  const all = new Set(schemas);
  const descriptions = new Map<unknown, Description>();
  for (const schema of all) {
    const description = describeSchema(schema);
    if (description) descriptions.set(schema, description);
    for (const inner of description?.inner ?? []) all.add(inner);
  }
  return descriptions;
}
