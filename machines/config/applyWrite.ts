import { enableMapSet, Immer, isDraft } from "immer";
import { AppcoreError, assertCallback, expected } from "../AppcoreError.js";
import { adopt } from "./adopt.js";
import {
  checkPath,
  farPastTheEnd,
  MAX_GAP,
  parseGivenKey,
  tooDeep,
  type Key,
  type Path,
} from "./keys.js";
import { merge } from "./merge.js";
import { locate, nest } from "./paths.js";
import { EMPTY, isList, isTable, own, type Table } from "./Table.js";

/** Edits a draft of the config in place, or returns a whole new config. */
// oxlint-disable-next-line typescript/no-explicit-any -- an untyped config stays loose
export type Recipe<Config = Record<string, any>> = (draft: Config) => unknown;

export type ConfigWrite =
  | { type: "config.set"; key?: Key; value: unknown }
  | { type: "config.reset"; key?: Key; value: unknown }
  | { type: "config.defaults"; key?: Key; value: unknown }
  | { type: "config.unset"; key?: Key }
  | { type: "config.update"; recipe: Recipe };

/** A table or an array that may still be changed. */
export type Draft = Record<string, unknown>;

/** Auto-freeze would reach the caller's own objects, so only our copies are frozen, by hand. */
const immer = new Immer({ autoFreeze: false });
// Without this, a recipe throws as soon as it reads a Map or Set that the config holds.
enableMapSet();

/** The config after one write, or the same object if nothing changed. Throws on bad input. */
export function applyWrite(config: Table, write: ConfigWrite, path = pathOf(write)): Table {
  if (write.type === "config.update") return update(config, write.recipe);
  const { depth, value: present } = locate(config, path);
  const reached = depth === path.length;

  if (write.type === "config.unset") {
    if (!depth && write.key) throw expected("APPCORE_INVALID_KEY", "a key with parts", write.key);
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

/** The path that a write is for. An `update` is for the whole config. */
export function pathOf(write: ConfigWrite): Path {
  return "key" in write ? parseGivenKey(write.key) : [];
}

/** A draft of a config for a recipe or an edit, and a function that takes what that returned. */
export function beginEdit(config: Table): [draft: Draft, finish: (returned: unknown) => Table] {
  // What was returned goes into the same draft, so that Immer finishes the drafts inside it too.
  const both = immer.createDraft({ edited: config, returned: undefined as unknown });

  function finish(given: unknown): Table {
    both.returned = isTable(given) && !isDraft(given) ? given : undefined;
    const { edited, returned } = finishDraft(both);
    // `draft => (draft.db = db)` returns a table too, but one that is a part of the config.
    const holds = (value: unknown): boolean =>
      value === returned || ((isTable(value) || isList(value)) && Object.values(value).some(holds));
    const result = adopt(edited, config);
    if (!returned || holds(config) || holds(edited)) return result;
    if (result === config) return adopt(returned as Table, config);
    const message =
      "A function changed its draft of the config, and also returned a new config. Do only one.";
    throw new AppcoreError("APPCORE_INVALID_CALLBACK", message);
  }
  return [both.edited as Draft, finish];
}

function finishDraft<T extends object>(draft: T): T {
  try {
    return immer.finishDraft(draft as never);
  } catch (error) {
    // Immer walks new data recursively, and overflows the stack before `adopt` can count levels.
    throw error instanceof RangeError ? tooDeep([]) : error;
  }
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
  if (isList(parent) && Number(name) > parent.length + MAX_GAP) throw farPastTheEnd(path);
  const next = immer.produce(parent, (draft: Draft) => {
    if (value === undefined && !isList(parent)) delete draft[name];
    else draft[name] = value;
  });
  // Spreading turns the holes of a lengthened array into plain undefined.
  return Object.freeze(isList(next) ? [...next] : next) as Table;
}

function update(config: Table, recipe: Recipe): Table {
  assertCallback(recipe, "update");
  const [draft, finish] = beginEdit(config);
  let returned: unknown;
  try {
    returned = recipe(draft);
  } catch (error) {
    // Assigning to a draft's `__proto__` is Immer's error number 12.
    if (/\[Immer].*(setPrototypeOf|nr: 12)/.test(String(own(error, "message"))))
      checkPath(["__proto__"]);
    throw error;
  }
  if (!(returned instanceof Promise)) return finish(returned);
  // It is refused either way, and must not also crash the process.
  returned.catch(() => {});
  throw expected("APPCORE_INVALID_CALLBACK", "a synchronous recipe for update()", returned);
}
