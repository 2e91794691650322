import type { StandardSchemaV1 } from "@standard-schema/spec";
import { formatKey, type Path } from "../../../../machines/config/keys.js";
import type { Table } from "../../../../machines/config/Table.js";
import { runSchema } from "../../../config/checkSchema.js";
import type { Members } from "../../../config/SchemaPart.js";
import { groupByKey } from "../groupByKey.js";
import { revealType } from "./hiddenTypes.js";
import { refuse } from "./Slot.js";
import type { AmbiguousText, ChooseType } from "./typeText.js";

/** A schema, the table that it checks, and where that table is in the config. */
interface Check {
  schema: StandardSchemaV1;
  input: unknown;
  path: Path;
}

/** The search for the type of one text. */
interface Search extends AmbiguousText {
  /** The type that is being tried. Undefined until the search has begun. */
  type?: string;
  /** The first type that was refused only by a rule. If none is accepted, its error is the apt one. */
  nearest?: string;
  isGivenUp?: boolean;
  /** What a closer look at the accepted type has found. See `revealType`. */
  revealed?: { type: string | undefined };
}

/** Something that a schema refused. A schema that throws has no path to give. */
interface Failure {
  path: Path;
  kind: "union" | "type" | "rule" | "threw";
  /** Whether it is about what a text has been turned into, such as a number that is too big, or NaN. */
  isAfterConversion?: boolean;
}

/** The members of a union of tables fail together, so the types of its keys are tried in combination. */
const MAX_ROUNDS = 100;

/** The combinations of more texts than this would use up the rounds. */
const MAX_COMBINED = 5;

const TWO_READINGS =
  "The schema takes this both as text and as false, with different results, and Zod 3 does not show which it expects. Begin this key's schema with z.boolean() or z.string().";

/** Which type each text has, where it has several: the first that the schemas accept. */
export class TypeChoices {
  /** By key. */
  readonly #searches = new Map<string, Search>();

  readonly choose: ChooseType = (text) => {
    const key = formatKey(text.slot.path);
    const search: Search = { ...this.#searches.get(key), ...text };
    this.#searches.set(key, search);
    if (search.revealed && !search.revealed.type) refuse(TWO_READINGS);
    return text.types.find((type) => type === search.type) ?? text.types[0]!;
  };

  /** `apply` types the settings with `choose`, and returns the config and what each schema would be given. */
  async settle(apply: () => { config: Table; checks: readonly Check[] }): Promise<void> {
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const { config, checks } = apply();
      const searches = [...this.#searches.values()].filter(({ isGivenUp }) => !isGivenUp);
      const unbegun = searches.filter(({ type }) => !type);
      for (const search of unbegun) search.type = await firstType(search);
      if (unbegun.length || (await tryOnce(checks, searches))) continue;
      if (!(await reveal(searches, config))) return;
    }
  }
}

/** Takes one closer look at each accepted type. Returns whether that has changed any. */
async function reveal(searches: readonly Search[], config: Table): Promise<boolean> {
  let hasChanged = false;
  for (const search of searches.filter(({ revealed }) => !revealed)) {
    const type = await revealType(search, search.type!, config);
    search.revealed = { type };
    if (!type || type === search.type) continue;
    // The whole schema may yet refuse the new type, as when another member of a union applies.
    [search.nearest, search.type, hasChanged] = [search.type!, type, true];
  }
  return hasChanged;
}

/**
 * Runs a key's own preprocess alone, where the whole schema would not show its failure: an error
 * that it throws has no path, and a fallback or `coerce.boolean()` takes a text that it passes on.
 */
async function firstType({ text, slot, types, values, isForPreprocess }: Search): Promise<string> {
  const { shape } = slot;
  const preprocess = shape.parts.find((part) => part.preprocess)?.preprocess;
  if (!preprocess) return types[0]!;
  try {
    const result = await preprocess(text);
    const isPassedOn = typeof result === "string" && !shape.choices.includes(result);
    const getsFallback = isPassedOn && shape.hasHereOrAbove("hasFallback");
    const becomesTrue = result && values.get("boolean") === false && shape.has("isCoerced");
    return types[isForPreprocess && (getsFallback || becomesTrue) ? 1 : 0]!;
  } catch {
    return types[1]!;
  }
}

/** Runs the schemas, and moves on each search that a failure blames. Returns whether there was any. */
async function tryOnce(checks: readonly Check[], searches: readonly Search[]): Promise<boolean> {
  const at = new Map(searches.map((search) => [formatKey(search.slot.path), search]));
  const under = groupByKey(searches.toReversed(), ({ slot }) => keysUpFrom(slot.path));
  const moved = new Set<Search>();
  for (const check of checks.filter(({ path }) => under.has(formatKey(path)))) {
    for (const failure of await failuresOf(check)) {
      const { path, kind } = failure;
      const keys = keysUpFrom(path);
      const closest = keys.flatMap((key) => at.get(key) ?? []).slice(0, 1);
      const inside = kind === "union" || kind === "threw" ? under.get(keys[0]!) : undefined;
      const blamed = (inside ?? closest).filter((search) => mayCause(search, failure));
      if (blamed.some((search) => moved.has(search))) continue;
      for (const search of blamed) moved.add(search);
      moveOn(blamed, kind);
    }
  }
  return moved.size > 0;
}

function mayCause(
  { slot, type, isForPreprocess }: Search,
  { kind, isAfterConversion }: Failure,
): boolean {
  if (kind === "threw") return slot.shape.hasHereOrAbove("preprocess");
  // A preprocess has not failed if it made a value of the right type. 31 s must not become 31 ms.
  const isRead = slot.isHidden ? isAfterConversion : isForPreprocess && kind === "rule";
  return !isRead || type !== "string";
}

/** Goes on to the next combination of types, as an odometer does. */
function moveOn(searches: readonly Search[], kind: Failure["kind"]): void {
  const forTable = searches.filter(
    ({ slot, type, isForPreprocess }) =>
      type === "string" && isForPreprocess && !slot.shape.has("preprocess"),
  );
  if (forTable.length > MAX_COMBINED) {
    for (const search of forTable) search.type = search.types[1]!;
    return;
  }
  for (const search of searches) {
    if (kind === "rule") search.nearest ??= search.type!;
    const next = search.types[search.types.indexOf(search.type!) + 1];
    search.type = next ?? search.nearest ?? search.types[0]!;
    if (next) return;
  }
  for (const search of searches) search.isGivenUp = true;
}

/** The key of a path, and of each table above it up to the root. */
function keysUpFrom(path: Path): string[] {
  return [...path.map((_, up) => formatKey(path.slice(0, path.length - up))), ""];
}

async function failuresOf({ schema, input, path }: Check): Promise<Failure[]> {
  try {
    const { issues = [] } = await runSchema(schema, input);
    return issues.map((issue) => {
      const parts = Array.from(issue.path ?? [], (part) =>
        String(typeof part === "object" ? part.key : part),
      );
      return { path: [...path, ...parts], ...classify(issue) };
    });
  } catch {
    return [{ path, kind: "threw" }];
  }
}

/** Zod's issues have a `code`, and Valibot's a `kind` and a `type`. */
function classify({ code = "", kind, type, received }: Members): Omit<Failure, "path"> {
  if (code === "invalid_union" || type === "union") return { kind: "union" };
  const isOfType = kind === "schema" || /^invalid_(?!format|string|date)/.test(code);
  const isPastLimit = code.startsWith("too_") && type !== "string";
  const isAfterConversion = isPastLimit || received === "nan" || code === "invalid_date";
  return { kind: isOfType ? "type" : "rule", isAfterConversion };
}
