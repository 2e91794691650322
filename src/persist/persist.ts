import { assertCallback, expected } from "../../machines/AppcoreError.js";
import { parseGivenKey, type Key } from "../../machines/config/keys.js";
import { isList, isTable } from "../../machines/config/Table.js";
import { controlOf } from "../app/api/AppControl.js";
import type { AnyApp } from "../app/api/AppTypes.js";
import { RUNS_FIRST } from "../app/api/use.js";
import { isClient } from "../app/base/platform.js";
import type { AnyConfig } from "../config/ConfigTypes.js";
import { findUnknownOption } from "../config/unknownOption.js";
import { SavedWrites, type SavingRules } from "./SavedWrites.js";
import { SharedItem, type PersistStorage } from "./SharedItem.js";

export interface PersistOptions {
  /** The name of the item in the storage. */
  name: string;
  /** The program's writes at and under these keys are saved. */
  keys: readonly Key[];
  /** By default `localStorage`. On a server with no storage, nothing is saved. */
  storage?: PersistStorage | undefined;
  /** A whole number, by default 0. Raise it when the saved keys change their meaning. */
  version?: number | undefined;
  /** Turns the data of an older version into that of this one. */
  migrate?: ((data: AnyConfig, from: number) => object | PromiseLike<object>) | undefined;
}

/** A plugin that saves what the program writes under some keys, and restores it at the next start. */
export function persist(options: PersistOptions): (app: AnyApp) => unknown {
  const rules = checkOptions(options);
  const { name, storage } = options;

  function persist(app: AnyApp): unknown {
    if (!storage && !isClient) return undefined;
    const control = controlOf(app);
    const { config } = control;
    const item = new SharedItem(name, storage);
    let saved: SavedWrites | undefined;
    const restore = (): Promise<void> | undefined => {
      config.keepers.push((saved = new SavedWrites(control, item, rules)));
      return saved.exchange();
    };
    const stopListening = item.listen((wasCleared) => saved?.follow(wasCleared));
    control.app.defer(async () => {
      await saved?.flush();
      stopListening();
    });
    // What a constructor sets is the first config, and no choice of the user's.
    const restored = config.isConstructing ? Promise.resolve().then(restore) : restore();
    return restored && config.delayServices(restored);
  }
  return Object.assign(persist, { [RUNS_FIRST]: true });
}

function checkOptions(options: PersistOptions): SavingRules {
  const refuse = (what: string, given: unknown): never => {
    throw expected("APPCORE_INVALID_ARGUMENT", `${what} for persist()`, given);
  };
  if (!isTable(options as unknown)) refuse("options", options);
  const unknown = findUnknownOption(
    options,
    ["name", "keys", "storage", "version", "migrate"],
    "persist()",
  );
  if (unknown) throw unknown;
  const { name, keys, storage, version = 0, migrate } = options;
  if (typeof name !== "string" || !name) refuse("a name", name);
  if (!isList(keys) || !keys.length) refuse("an array of keys", keys);
  if (!Number.isInteger(version) || version < 0) refuse("a whole number as the version", version);
  if (
    storage !== undefined &&
    [typeof storage?.getItem, typeof storage?.setItem].some((type) => type !== "function")
  ) {
    refuse("a storage with getItem and setItem", storage);
  }
  if (migrate !== undefined) assertCallback(migrate, "migrate");
  return { keys: keys.map(parseGivenKey), version, migrate };
}
