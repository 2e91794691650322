import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { isList } from "../../../machines/config/Table.js";
import { toTimeout } from "../../../machines/timeouts.js";
import type { Listener } from "../base/Emitter.js";

/** A named plugin as the program gave it, once it has been checked. */
export interface PlainPlugin {
  name: string;
  needs?: readonly string[] | undefined;
  start?: Listener | undefined;
  stop?: Listener | undefined;
  timeout?: unknown;
}

/** Refuses a value that is not a named plugin. */
export function checkPlugin(plugin: unknown): asserts plugin is PlainPlugin {
  const { name, needs, start, stop, timeout } = Object(plugin) as Record<string, unknown>;
  if (typeof name !== "string" || !name) {
    refuse("a plugin: a function, an app, a service, or an object with a name", plugin);
  }
  if (needs !== undefined && !isListOfNames(needs)) {
    refuse(
      `an array of names, such as ["db"] or [db.name], as the needs of plugin "${name}"`,
      needs,
    );
  }
  if (!isOptionalFunction(start)) refuse(`a function as the start of plugin "${name}"`, start);
  if (!isOptionalFunction(stop)) refuse(`a function as the stop of plugin "${name}"`, stop);
  if (timeout !== undefined) toTimeout(timeout, `The timeout of plugin "${name}"`);
}

export function isListOfNames(value: unknown): value is readonly string[] {
  return isList(value) && value.every((name) => typeof name === "string");
}

export function duplicatePlugin(name: string, advice = "Rename one."): AppcoreError {
  return new AppcoreError("APPCORE_DUPLICATE_PLUGIN", `Two plugins are named "${name}". ${advice}`);
}

function isOptionalFunction(value: unknown): boolean {
  return value === undefined || typeof value === "function";
}

function refuse(what: string, value: unknown): never {
  throw expected("APPCORE_INVALID_PLUGIN", what, value);
}
