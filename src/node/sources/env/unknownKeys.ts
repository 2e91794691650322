import { formatKey, squash, type Path } from "../../../../machines/config/keys.js";
import { readPath } from "../../../../machines/config/paths.js";
import { isList, isTable, own, type Table } from "../../../../machines/config/Table.js";
import type { Complaint } from "../../../config/invalidConfig.js";
import { MAX_SEARCHES, nearestKey } from "../../../config/nearestKey.js";
import type { Source } from "../../../config/Origins.js";
import type { LoadPass } from "../LoadPass.js";
import type { Shape } from "./Shape.js";
import { Slot } from "./Slot.js";
import { typeOf } from "./typeText.js";

/** What one schema made of the table at one path. */
export interface Validation {
  path: Path;
  input: unknown;
  /** Undefined if the schema refused the input. */
  output: unknown;
}

/** A config that has been put together and checked. */
export interface CheckedConfig {
  /** As it was before any schema. */
  config: Table;
  /** What the option `defaults` and the method `defaults()` gave. */
  defaults: Table;
  validations: readonly Validation[];
  sourceOf: (path: Path) => Source | undefined;
  complaints: Complaint[];
}

/** A key that no schema or default has. */
interface UnknownKey {
  path: Path;
  /** The known key that it is a near miss of. */
  meant: Path | undefined;
  isStripped: boolean;
  /** Whether a preprocess may have read the key before the schema stripped it. */
  mayBeRead: boolean;
}

/** Nobody reads more warnings than this. */
const MAX_WARNINGS = 50;

/**
 * A key that a schema strips is refused if it is a near miss of a key that only has its default,
 * and otherwise gets a warning. Where no schema strips it, only a near miss gets one.
 */
export function reportUnknownKeys(checked: CheckedConfig, shape: Shape, pass: LoadPass): void {
  const { config, defaults, validations, sourceOf, complaints } = checked;
  const faulted = new Set(complaints.map(({ key }) => key));
  const byKey = new Map(validations.map((one) => [formatKey(one.path), one]));
  let warnings = 0;
  for (const unknown of unknownKeys(config, new Slot(defaults, shape), byKey.get(""), byKey)) {
    const { path, meant, isStripped, mayBeRead } = unknown;
    const [key, source] = [formatKey(path), sourceOf(path)];
    if (faulted.has(key)) continue;
    const message = describe(unknown, source);
    const isLeftAtDefault = meant && !faulted.has(formatKey(meant)) && !isSet(checked, meant);
    if (isStripped && isLeftAtDefault && !mayBeRead) {
      complaints.push({ key, message, source });
    } else if (++warnings <= MAX_WARNINGS) {
      const last = warnings === MAX_WARNINGS ? " Further keys get no warning." : "";
      const mayBeService = path.length === 1 && !meant && isTable(config[path[0]!]);
      pass.suspect(source, key, message + last, mayBeService ? pass.unclaimedTables : undefined);
    }
  }
}

function isSet({ config, sourceOf }: CheckedConfig, path: Path): boolean {
  return readPath(config, path) !== undefined && sourceOf(path)?.kind !== "default";
}

function describe({ path, meant, isStripped }: UnknownKey, source: Source | undefined): string {
  const effect = isStripped
    ? "The schema does not know this key, so it has no effect."
    : "No default or schema has this key.";
  if (!meant) return effect;
  // The variable is right, but nothing told us how its key is spelled.
  const isOurSpelling = source?.kind === "env" && squash(path.at(-1)!) === squash(meant.at(-1)!);
  const fix = isOurSpelling ? " Spell it out in a file or in the option defaults." : "";
  return `${effect} Did you mean ${formatKey(meant)}?${fix}`;
}

/** `slot` holds the defaults at this place, and `validation` is undefined where no schema has run. */
function* unknownKeys(
  table: unknown,
  slot: Slot,
  validation: Omit<Validation, "path"> | undefined,
  validations?: ReadonlyMap<string, Validation>,
): Iterable<UnknownKey> {
  if (!isTable(table) && !isList(table)) return;
  const { shape } = slot;
  const { input, output } = validation ?? {};
  const showsKeys = shape.has("fields");
  let known: string[] | undefined;
  let moved: Set<unknown> | undefined;
  let searches = 0;
  for (const [name, value] of Object.entries(table)) {
    const child = slot.child(name);
    const inner = { input: own(input, name), output: own(output, name) };
    const isChecked = inner.input !== undefined;
    const isDeclared = isList(table) || shape.declares(name) || child.shape.parts.length > 0;
    if (isDeclared || (isChecked ? inner.output : child.value) !== undefined) {
      const ownValidation = child.shape.parts.length
        ? validations?.get(formatKey([name]))
        : undefined;
      yield* unknownKeys(value, child, ownValidation ?? (isChecked ? inner : undefined));
      continue;
    }
    const isStripped = isChecked && (showsKeys || isTable(output));
    const mayBeRead = shape.hasHereOrAbove("preprocess");
    const mayBeMoved = isStripped && (mayBeRead || !showsKeys);
    if (mayBeMoved && (moved ??= movedValues(table, output)).has(value)) continue;
    // Where a schema does not show its keys, those of its output are the best that we have.
    known ??= knownKeys(slot, isChecked ? !showsKeys && output : slot.value);
    const meant = ++searches > MAX_SEARCHES ? undefined : nearMiss(name, value, slot, known);
    if (meant || isStripped) yield { path: child.path, meant, isStripped, mayBeRead };
  }
}

/** The values that a schema has put under a new key, as it does to accept an older name. */
function movedValues(input: object, output: unknown): Set<unknown> {
  const entries = Object.entries(isTable(output) ? output : {});
  return new Set(entries.filter(([key]) => !(key in input)).map(([, value]) => value));
}

function knownKeys({ shape, path }: Slot, table: unknown): string[] {
  const keys = [...shape.keys(), ...(isTable(table) ? Object.keys(table) : [])];
  // `env` and `cwd` are so short that many a real key is close to one of them.
  return path.length ? keys : keys.filter((key) => key !== "env" && key !== "cwd");
}

/** `secretKey = "a"` is no slip for the array `secretKeys`, and `db2` is none for `db`. */
function nearMiss(name: string, value: unknown, slot: Slot, known: string[]): Path | undefined {
  const key = nearestKey(name, known);
  if (key === undefined || key.replace(/\d/g, "") === name.replace(/\d/g, "")) return undefined;
  const meant = slot.child(key);
  const types = meant.value === undefined ? meant.shape.types : [typeOf(meant.value)];
  const kindOf = (type: string): string =>
    type === "object" || type === "array" ? type : "scalar";
  return !types.length || types.map(kindOf).includes(kindOf(typeOf(value)))
    ? meant.path
    : undefined;
}
