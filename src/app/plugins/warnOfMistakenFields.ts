import { AppcoreError } from "../../../machines/AppcoreError.js";
import { squash } from "../../../machines/config/keys.js";
import { isTable } from "../../../machines/config/Table.js";
import { parseDuration } from "../../../machines/timeouts.js";
import { isSlipFor } from "../../config/nearestKey.js";
import { warn } from "../base/platform.js";
import type { PlainPlugin } from "./checkPlugin.js";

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
