import type { StandardSchemaV1 } from "@standard-schema/spec";
import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { isTable } from "../../../machines/config/Table.js";
import { parseDuration, toTimeout } from "../../../machines/timeouts.js";
import type { Listener } from "../../app/base/Emitter.js";
import { isListOfNames } from "../../app/plugins/checkPlugin.js";
import { RESERVED_KEYS } from "../../config/reservedKeys.js";
import { findUnknownOption } from "../../config/unknownOption.js";
import type { CheckPlan } from "../instance/Checks.js";
import type { TaskPlan } from "../instance/Tasks.js";
import { definitionOf, type Definition, type Retry } from "./Definition.js";
import { cannotWait, switchableSchema } from "./optional.js";

type Fields = Record<string, unknown>;

const CODE = "APPCORE_INVALID_PLUGIN";
const FIELDS = [
  "name",
  "start",
  "needs",
  "follows",
  "wants",
  "after",
  "config",
  "retry",
  "timeout",
  "stopTimeout",
  "refreshable",
  "replaceAfter",
  "optional",
];

/** For fields that are not typos, but habits from plain plugins and from `prepare`. */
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
  const { start, after = [], config, retry = {}, refreshable = false, optional = false } = fields;
  if (!isListOfNames(after)) refuse("an array of plugins' names", "after", name, after);
  if (typeof refreshable !== "boolean") refuse("true or false", "refreshable", name, refreshable);
  if (typeof optional !== "boolean") refuse("true or false", "optional", name, optional);
  const schema = config as StandardSchemaV1 | undefined;
  if (schema !== undefined && typeof schema?.["~standard"]?.validate !== "function") {
    refuse("a Standard Schema", "config", name, schema);
  }
  const needs = checkServices(fields.needs, "need", name);
  const wants = checkServices(fields.wants, "want", name);
  const follows = checkServices(fields.follows, "follow", name);
  const awaited = [...needs, ...follows].map(([, need]) => need);
  for (const need of awaited)
    if (need.optional && !optional) throw cannotWait("Service", name, need.name);
  for (const [, wanted] of wants) {
    if (wanted.optional) continue;
    const message = `Service "${name}" wants "${wanted.name}", which is not optional. Put it in needs, or set its optional to true.`;
    throw new AppcoreError(CODE, message);
  }
  const waitsFor = [...new Set([...awaited.map((need) => need.name), ...after])];
  const timeoutOf = (field: string): number | undefined =>
    toTimeout(fields[field], `The ${field} of service "${name}"`);
  return {
    name,
    start: checkFunction(start, "start", name),
    needs,
    follows,
    wants,
    after: [...after],
    waitsFor,
    schema,
    tableSchema: optional ? switchableSchema(schema, waitsFor) : schema,
    retry: checkRetry(retry, optional, name),
    timeout: timeoutOf("timeout"),
    stopTimeout: fields.stopTimeout === undefined ? undefined : (timeoutOf("stopTimeout") ?? 0),
    replaceAfter: timeoutOf("replaceAfter"),
    refreshable,
    optional,
  };
}

export function checkFunction(value: unknown, field: string, service: string): Listener {
  if (typeof value !== "function") refuse("a function", field, service, value);
  return value as Listener;
}

/** What `scope.check` was given, with its defaults. */
export function checkCheck(
  probe: unknown,
  options: unknown = {},
  { name: service, optional }: Definition,
): CheckPlan {
  const fields = knownFields(
    options,
    ["every", "timeout", "critical", "failures", "early"],
    "check options",
    service,
  );
  const { every = 5000, timeout = 2000, critical = true, failures = 1, early = true } = fields;
  const pause = parseDuration(every);
  if (!pause || !toTimeout(pause, ""))
    refuse("a duration above 0", "check's every", service, every);
  if (typeof critical !== "boolean") refuse("true or false", "check's critical", service, critical);
  if (typeof early !== "boolean") refuse("true or false", "check's early", service, early);
  return {
    probe: checkFunction(probe, "check", service),
    every: pause,
    timeout: toTimeout(timeout, `The timeout of a check of service "${service}"`),
    critical: critical && !optional,
    failures: checkCount(failures, "check's failures", service),
    early,
  };
}

/** What `scope.task` was given, with its defaults. */
export function checkTask(work: unknown, options: unknown = {}, service: string): TaskPlan {
  const fields = knownFields(options, ["pauseWhileUnhealthy"], "task options", service);
  const { pauseWhileUnhealthy = false } = fields;
  if (typeof pauseWhileUnhealthy !== "boolean")
    refuse("true or false", "task's pauseWhileUnhealthy", service, pauseWhileUnhealthy);
  return { work: checkFunction(work, "task", service), pauseWhileUnhealthy };
}

/** What `scope.spawn` was given. Returns its options. */
export function checkSpawn(
  logic: unknown,
  options: unknown = {},
  service: string,
): { id?: string; input?: unknown; showContext?: boolean } {
  if (typeof (Object(logic) as Fields).getInitialSnapshot !== "function") {
    refuse("a machine, or other actor logic of XState 5,", "spawned actor", service, logic);
  }
  const fields = knownFields(options, ["id", "input", "showContext"], "spawn options", service);
  if (fields.id !== undefined && typeof fields.id !== "string")
    refuse("a text", "spawned actor's id", service, fields.id);
  if (fields.showContext !== undefined && typeof fields.showContext !== "boolean")
    refuse("true or false", "option showContext", service, fields.showContext);
  return fields;
}

function checkServices(
  given: unknown = {},
  kind: "need" | "follow" | "want",
  service: string,
): Definition["needs"] {
  if (!isTable(given)) refuse("an object of services, such as { db },", `${kind}s`, service, given);
  const entry = kind === "follow" ? "followed service" : kind;
  return Object.entries(given).map(([alias, other]) => {
    if (other === undefined) {
      const cause = "The usual cause is a circular import between the two modules.";
      throw new AppcoreError(
        CODE,
        `The ${entry} "${alias}" of service "${service}" is undefined. ${cause}`,
      );
    }
    return [
      alias,
      definitionOf(other) ?? refuse("a service", `${entry} "${alias}"`, service, other),
    ];
  });
}

function checkRetry(retry: unknown, optional: boolean, service: string): Retry {
  const fields = knownFields(retry, ["attempts", "delay", "maxDelay", "when"], "retry", service);
  const { attempts = optional ? Infinity : 1 } = fields;
  const duration = (field: string, fallback: number): number =>
    parseDuration(fields[field] ?? fallback) ??
    refuse("a duration of 0 or more", `retry.${field}`, service, fields[field]);
  const delay = duration("delay", 100);
  return {
    attempts: checkCount(attempts, "retry.attempts", service),
    delay,
    maxDelay: duration("maxDelay", Math.max(delay, 5000)),
    when: fields.when === undefined ? undefined : checkFunction(fields.when, "retry.when", service),
  };
}

function checkCount(value: unknown, field: string, service: string): number {
  if (typeof value === "number" && value >= 1 && Math.floor(value) === value) return value;
  return refuse("a whole number from 1 up", field, service, value);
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
