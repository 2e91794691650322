import type { StandardSchemaV1 } from "@standard-schema/spec";
import { AppcoreError, expected } from "../../machines/AppcoreError.js";
import { isTable } from "../../machines/config/Table.js";
import { parseDuration, toTimeout } from "../../machines/timeouts.js";
import type { Listener } from "../app/base/Emitter.js";
import { isListOfNames } from "../app/plugins/checkPlugin.js";
import { RESERVED_KEYS } from "../config/reservedKeys.js";
import { findUnknownOption } from "../config/unknownOption.js";
import type { CheckPlan } from "./Checks.js";
import { definitionOf, type Definition, type Retry } from "./Definition.js";

type Fields = Record<string, unknown>;

const CODE = "APPCORE_INVALID_PLUGIN";
const FIELDS = ["name", "start", "needs", "after", "config", "retry", "timeout", "refreshable"];

/** For fields that are no slip of the finger, but habits from plain plugins and from `prepare`. */
const ADVICE = { stop: "Register cleanups with defer().", schema: "Did you mean config?" };

/** Makes a definition of what `defineService` was given, or throws an error that names the service. */
export function checkDefinition(options: unknown): Definition {
  const { name } = Object(options) as Fields;
  if (!isTable(options))
    throw expected(CODE, "a plain { name, start } for defineService()", options);
  if (typeof name !== "string" || !name) throw expected(CODE, "a name for the service", name);
  if ([...RESERVED_KEYS, "configuration", "__proto__"].includes(name)) {
    throw new AppcoreError(CODE, `A service cannot be named "${name}": that name is reserved.`);
  }
  const fields = knownFields(options, FIELDS, "definition", name);
  const { start, needs = {}, after = [], config, retry = {}, refreshable = false } = fields;
  if (!isListOfNames(after)) refuse("an array of plugins' names", "after", name, after);
  if (typeof refreshable !== "boolean") refuse("true or false", "refreshable", name, refreshable);
  const schema = config as StandardSchemaV1 | undefined;
  if (schema !== undefined && typeof schema?.["~standard"]?.validate !== "function") {
    refuse("a Standard Schema", "config", name, schema);
  }
  return {
    name,
    start: checkFunction(start, "start", name),
    needs: checkNeeds(needs, name),
    after: [...after],
    schema,
    retry: checkRetry(retry, name),
    timeout: toTimeout(fields.timeout, `The timeout of service "${name}"`),
    refreshable,
  };
}

export function checkFunction(value: unknown, field: string, service: string): Listener {
  if (typeof value !== "function") refuse("a function", field, service, value);
  return value as Listener;
}

/** What `scope.check` was given, with its defaults. */
export function checkCheck(probe: unknown, options: unknown = {}, service: string): CheckPlan {
  const fields = knownFields(options, ["every", "timeout", "critical"], "check options", service);
  const { every = 5000, timeout = 2000, critical = true } = fields;
  const pause = parseDuration(every);
  if (!pause || !toTimeout(pause, ""))
    refuse("a duration above 0", "check's every", service, every);
  if (typeof critical !== "boolean") refuse("true or false", "check's critical", service, critical);
  return {
    probe: checkFunction(probe, "check", service),
    every: pause,
    timeout: toTimeout(timeout, `The timeout of a check of service "${service}"`),
    critical,
  };
}

function checkNeeds(needs: unknown, service: string): Definition["needs"] {
  if (!isTable(needs)) refuse("an object of services, such as { db },", "needs", service, needs);
  return Object.entries(needs).map(([alias, need]) => {
    if (need === undefined) {
      const cause = "The usual cause is a circular import between the two modules.";
      throw new AppcoreError(
        CODE,
        `The need "${alias}" of service "${service}" is undefined. ${cause}`,
      );
    }
    return [alias, definitionOf(need) ?? refuse("a service", `need "${alias}"`, service, need)];
  });
}

function checkRetry(retry: unknown, service: string): Retry {
  const fields = knownFields(retry, ["attempts", "delay", "maxDelay"], "retry", service);
  const { attempts = 1 } = fields;
  if (typeof attempts !== "number" || attempts < 1 || Math.floor(attempts) !== attempts) {
    refuse("a whole number from 1 up", "retry.attempts", service, attempts);
  }
  const duration = (field: string, fallback: number): number =>
    parseDuration(fields[field] ?? fallback) ??
    refuse("a duration of 0 or more", `retry.${field}`, service, fields[field]);
  const delay = duration("delay", 100);
  return { attempts, delay, maxDelay: duration("maxDelay", Math.max(delay, 5000)) };
}

function knownFields(value: unknown, known: string[], what: string, service: string): Fields {
  if (!isTable(value)) refuse(`{ ${known.join(", ")} }`, what, service, value);
  const where = `the ${what} of service "${service}"`;
  const unknown = findUnknownOption(value, known, where, { code: CODE, advice: ADVICE });
  if (unknown) throw unknown;
  return value;
}

function refuse(kind: string, field: string, service: string, value: unknown): never {
  throw expected(CODE, `${kind} as the ${field} of service "${service}"`, value);
}
