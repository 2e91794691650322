import { current, enableMapSet, Immer, isDraft } from "immer";
import { AppcoreError, assertCallback, expected } from "../AppcoreError.js";
import { adopt } from "./adopt.js";
import { checkPath, formatKey, parseKey, tooDeep, type Key, type Path } from "./keys.js";
import { merge } from "./merge.js";
import { locate, nest } from "./paths.js";
import { EMPTY, isList, isTable, own, type Table } from "./Table.js";

/** Edits a draft of the config in place, or returns a whole new config. */
// oxlint-disable-next-line typescript/no-explicit-any -- an untyped config stays loose
export type Recipe<Config = Record<string, any>> = (draft: Config) => unknown;

export type ConfigWrite =
  | { type: "config.set"; key?: Key | undefined; value: unknown }
  | { type: "config.reset"; key?: Key | undefined; value: unknown }
  | { type: "config.defaults"; key?: Key | undefined; value: unknown }
  | { type: "config.unset"; key?: Key | undefined }
  | { type: "config.update"; recipe: Recipe };

type Draft = Record<string, unknown>;

/** How far past its end an array may be written. A wild index would otherwise fill the memory. */
const MAX_GAP = 1000;

/** Auto-freeze would reach the caller's own objects, so only our copies are frozen, by hand. */
export const immer = new Immer({ autoFreeze: false });
// Without this, a recipe throws as soon as it reads a Map or Set that the config holds.
enableMapSet();

/** The config after one write, or the same object if nothing changed. Throws on bad input. */
export function applyWrite(config: Table, write: ConfigWrite): Table {
  if (write.type === "config.update") return update(config, write.recipe);
  const path = parseKey(write.key);
  const { depth, value: present } = locate(config, path);
  const reached = depth === path.length;

  if (write.type === "config.unset") {
    if (!depth) return adopt(EMPTY, config);
    return reached && present !== undefined ? place(config, path, undefined) : config;
  }

  if (!depth) {
    if (write.value === undefined && write.type !== "config.reset") return config;
    assertTable(write.value);
  }
  let next = reached
    ? adopt(write.value, present, path)
    : nest(path.slice(depth), adopt(write.value, undefined, path));
  if (write.type === "config.defaults") next = merge(present, [next], true);
  else if (write.type === "config.set" && isTable(present)) next = merge(present, [next]);

  if (Object.is(next, present)) return config;
  return depth ? place(config, reached ? path : path.slice(0, depth), next) : (next as Table);
}

/** Refuses a value that cannot be a whole config. */
export function assertTable(value: unknown): asserts value is Table {
  if (!isTable(value)) {
    throw expected("APPCORE_INVALID_VALUE", "a plain object as the whole config", value);
  }
}

/**
 * Whether a recipe meant its result as the new config. `draft => (draft.db = db)` returns a table
 * too: one that either changed the draft or was in it already.
 */
export function isReplacement(returned: unknown, draft: Table, base: Table): returned is Table {
  const holds = (value: unknown): boolean =>
    value === returned || ((isTable(value) || isList(value)) && Object.values(value).some(holds));
  return isTable(returned) && !isDraft(returned) && current(draft) === base && !holds(base);
}

/**
 * Puts an adopted value at a path whose parents all exist. Undefined removes a table's key.
 * Only the innermost parent is drafted, since a proxy for each of the others doubles the cost.
 */
function place(parent: Table, path: Path, value: unknown, depth = 0): Table {
  const name = path[depth]!;
  if (depth < path.length - 1) {
    const copy = (isList(parent) ? [...parent] : { ...parent }) as Draft;
    copy[name] = place(parent[name] as Table, path, value, depth + 1);
    return Object.freeze(copy);
  }
  if (isList(parent) && Number(name) > parent.length + MAX_GAP) {
    const message = `${formatKey(path)} is far past the end of its array.`;
    throw new AppcoreError("APPCORE_INVALID_KEY", message);
  }
  const next = immer.produce(parent, (draft: Draft) => {
    if (value === undefined && !isList(parent)) delete draft[name];
    else draft[name] = value;
  });
  // Spreading turns the holes of a lengthened array into plain undefined.
  return Object.freeze(isList(next) ? [...next] : next) as Table;
}

function update(config: Table, recipe: Recipe): Table {
  assertCallback(recipe, "update");
  let edited = false;
  let next: Table;
  try {
    next = immer.produce(config, (draft: Draft) => {
      const returned = recipe(draft);
      if (returned instanceof Promise) {
        // It is refused either way, and must not also crash the process when it meets a dead draft.
        returned.catch(() => {});
        throw expected("APPCORE_INVALID_CALLBACK", "a synchronous recipe for update()", returned);
      }
      edited = true;
      return isReplacement(returned, draft, config) ? returned : undefined;
    });
  } catch (error) {
    // Assigning to a draft's `__proto__` is Immer's error number 12.
    if (/\[Immer].*(setPrototypeOf|nr: 12)/.test(String(own(error, "message"))))
      checkPath(["__proto__"]);
    // Immer walks new data recursively, and overflows the stack before `adopt` can count levels.
    throw edited && error instanceof RangeError ? tooDeep([]) : error;
  }
  return adopt(next, config);
}
