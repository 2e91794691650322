import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { squash } from "../../../machines/config/keys.js";
import { isList, isTable } from "../../../machines/config/Table.js";
import { parseDuration, toTimeout } from "../../../machines/timeouts.js";
import { isSlipFor } from "../../config/nearestKey.js";
import type { Listener } from "../base/Emitter.js";
import { warn } from "../base/platform.js";

/** A named plugin as the program gave it, once it has been checked. */
export interface PlainPlugin {
  name: string;
  needs?: readonly string[] | undefined;
  start?: Listener | undefined;
  stop?: Listener | undefined;
  timeout?: unknown;
}

const isFunction = (value: unknown): boolean => typeof value === "function";

/** For each field of a plugin: the values that it takes, and what other libraries call it. */
const FIELDS = {
  needs: {
    fits: (value: unknown) => Array.isArray(value) || typeof value === "string",
    aliases: /^(depends(on)?|dependenc(y|ies)|deps|requires?|after)$/,
  },
  start: { fits: isFunction, aliases: /^(on)?(start(up)?|init(iali[sz]e)?|setup|boot)$/ },
  stop: {
    fits: isFunction,
    aliases: /^(on)?(stop|close|shutdown|teardown|cleanup|destroy|dispose)$/,
  },
  timeout: {
    fits: (value: unknown) => parseDuration(value) !== undefined,
    aliases: /^(start)?timeout(ms)?$/,
  },
};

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
  if (start !== undefined && !isFunction(start))
    refuse(`a function as the start of plugin "${name}"`, start);
  if (stop !== undefined && !isFunction(stop))
    refuse(`a function as the stop of plugin "${name}"`, stop);
  if (timeout !== undefined) toTimeout(timeout, `The timeout of plugin "${name}"`);
}

/** Warns of an extra field that was likely meant as one of ours, which the plugin lacks. */
export function warnOfMistakenFields(plugin: PlainPlugin): void {
  for (const given of fieldsOf(plugin)) {
    if (given === "name" || Object.hasOwn(FIELDS, given)) continue;
    const spelled = squash(given);
    const [meant] =
      Object.entries(FIELDS).find(
        ([field, { fits, aliases }]) =>
          !(field in plugin) &&
          (aliases.test(spelled) || isSlipFor(field, spelled)) &&
          fits(Reflect.get(plugin, given)),
      ) ?? [];
    if (!meant) continue;
    const names = `Plugin ${JSON.stringify(plugin.name)} has the field ${JSON.stringify(given)}`;
    const message = `${names}, which appcore ignores. Did you mean "${meant}"?`;
    warn(new AppcoreError("APPCORE_SUSPECT_PLUGIN", message));
  }
}

/** A class keeps its methods on its prototype. */
function fieldsOf(plugin: object): string[] {
  const methods = isTable(plugin) ? [] : Object.getOwnPropertyNames(Object.getPrototypeOf(plugin));
  return [...Object.keys(plugin), ...methods];
}

export function isListOfNames(value: unknown): value is readonly string[] {
  return isList(value) && value.every((name) => typeof name === "string");
}

export function duplicatePlugin(name: string, advice = "Rename one."): AppcoreError {
  return new AppcoreError("APPCORE_DUPLICATE_PLUGIN", `Two plugins are named "${name}". ${advice}`);
}

function refuse(what: string, value: unknown): never {
  throw expected("APPCORE_INVALID_PLUGIN", what, value);
}
