import { inspect } from "node:util";
import { applyWrite } from "../../../../machines/config/applyWrite.js";
import { diff } from "../../../../machines/config/diff.js";
import type { Path } from "../../../../machines/config/keys.js";
import { nest, readPath } from "../../../../machines/config/paths.js";
import type { Table } from "../../../../machines/config/Table.js";
import type { Members } from "../../../config/SchemaPart.js";
import type { Slot } from "./Slot.js";
import { bareWord, type AmbiguousText } from "./typeText.js";

/** A schema that hides a key's type, its real input, and the key's path in that input. */
interface Hider {
  schema: Members;
  input: unknown;
  inner: Path;
}

/** What that schema made of one reading of a text. */
interface Trial {
  type: string;
  isAccepted: boolean;
  /** How often it objected to the value, even if a fallback or a union then let that pass. */
  objections: number;
  result: unknown;
}

/**
 * Zod 3 may hide a `catch` or a `coerce.boolean()`, which accept a text without reading it. So there
 * a text takes the type that the schema objects to least, and "no" never becomes `true`.
 * Resolves to undefined if the text has two readings, and nothing tells which is meant.
 */
export async function revealType(
  { text, slot, types, values }: AmbiguousText,
  accepted: string,
  config: Table,
): Promise<string | undefined> {
  const mayBeFalse = values.get("boolean") === false;
  const isInDoubt =
    accepted === "string" || (accepted === "boolean" && mayBeFalse && slot.isHidden);
  const hider = isInDoubt && hiderOf(slot, config);
  if (!hider) return accepted;
  const first = await attempt(hider, accepted, values.get(accepted));
  if (!first.objections && !mayBeFalse) return accepted;
  const trials = [first];
  for (const type of types)
    if (type !== accepted) trials.push(await attempt(hider, type, values.get(type)));

  const compare = (a: Trial, b: Trial): number =>
    Number(b.isAccepted) - Number(a.isAccepted) || a.objections - b.objections;
  const best = trials.sort(compare)[0]!;
  const [asText, asFalse] = ["string", "boolean"].map((type) =>
    trials.find((one) => one.type === type && !compare(one, best)),
  );
  if (!mayBeFalse || !asText || !asFalse) return first.objections ? best.type : accepted;

  const fromText = diff({ key: asFalse.result }, { key: asText.result }).map(({ after }) => after);
  // The schema gives no result while its table lacks a key that the store supplies, such as `env`.
  const isUnseen = !best.isAccepted && slot.shape.hasHereOrAbove("isOpaque");
  if (fromText.includes(true) || isUnseen) return "boolean";
  const word = new RegExp(`\\b${bareWord(text)}\\b`, "i");
  const isKept = fromText.some((value) => value !== false && word.test(inspect(value)));
  return isKept || !fromText.length ? best.type : undefined;
}

function hiderOf(slot: Slot, config: Table): Hider | undefined {
  for (const { shape, path } of slot.lineage) {
    const [input, inner] = [readPath(config, path), slot.path.slice(path.length)];
    // A `preprocess` before `coerce.boolean()` looks the same as a `transform` after it.
    const mayCoerce = !inner.length && shape.has("isCoerced") && shape.types.includes("boolean");
    const opaque = shape.parts.find(
      (part) => part.isOpaque ?? (mayCoerce && part.schema?.innerType),
    );
    if (opaque?.schema) return { schema: opaque.schema, input, inner };
  }
  const { shape, path } = slot.lineage.findLast((one) => one.shape.parts.length)!;
  const [name, ...deeper] = slot.path.slice(path.length);
  const table = name !== undefined && shape.parts.find((part) => part.hidesRest)?.schema;
  if (!table) return undefined;
  // Only its `catchall` is left of an object with no keys. A plain object has none, and strips the key.
  const input = nest([name], readPath(config, [...path, name]));
  return { schema: table.pick({}), input, inner: [name, ...deeper] };
}

async function attempt(
  { schema, input, inner }: Hider,
  type: string,
  value: unknown,
): Promise<Trial> {
  const { given } = applyWrite(
    { given: input },
    { type: "config.reset", key: ["given", ...inner], value },
  );
  let objections = 0;
  const errorMap = ({ path }: Members, { data, defaultError }: Members): unknown => {
    if (String(path) === String(inner) && typeof data === typeof value) objections++;
    return { message: defaultError };
  };
  const { success = false, data } = await schema
    .safeParseAsync(given, { errorMap })
    .catch(() => ({}));
  // A transform of the table may have moved the key.
  return { type, isAccepted: success, objections, result: readPath(data, inner) ?? data };
}
