import { AppcoreError } from "../../machines/AppcoreError.js";
import { parseGivenKey, type Key } from "../../machines/config/keys.js";
import { isList } from "../../machines/config/Table.js";
import { controlOf } from "../app/api/AppControl.js";
import type { AnyApp } from "../app/api/AppTypes.js";
import { isClient } from "../app/base/platform.js";
import { checkFields, FUNCTION, isText, type Rule } from "../config/checkFields.js";
import type { AnyConfig } from "../config/ConfigTypes.js";
import { delayServices, SavedWrites } from "./SavedWrites.js";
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
  checkFields(options, RULES, "persist()");
  const { name, keys, storage, version = 0, migrate } = options;
  if (!name || !keys) {
    throw new AppcoreError(
      "APPCORE_INVALID_ARGUMENT",
      "persist() needs the options name and keys.",
    );
  }
  const rules = { keys: keys.map(parseGivenKey), version, migrate };

  return function persist(app: AnyApp): unknown {
    if (!storage && !isClient) return undefined;
    const control = controlOf(app);
    const { config } = control;
    const item = new SharedItem(name, storage);
    let saved: SavedWrites | undefined;
    const restore = (): Promise<void> | void => {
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
    return restored ? delayServices(config, restored) : undefined;
  };
}

const RULES: Record<keyof PersistOptions, Rule> = {
  name: ["a name", isText],
  keys: ["an array of keys", (keys) => isList(keys) && keys.length > 0],
  storage: [
    "a storage with getItem and setItem",
    (storage) =>
      ["getItem", "setItem"].every((name) => typeof Object(storage)[name] === "function"),
  ],
  version: ["a whole number", (version) => Number.isInteger(version) && Number(version) >= 0],
  migrate: FUNCTION,
};
