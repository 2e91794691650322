import type { StandardSchemaV1 } from "@standard-schema/spec";
import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { isTable } from "../../../machines/config/Table.js";
import { LONGEST_TIMER, parseDuration, toTimeout } from "../../../machines/timeouts.js";
import type { Listener } from "../../app/base/Emitter.js";
import { isListOfNames } from "../../app/plugins/checkPlugin.js";
import { checkFields, FUNCTION, SWITCH, type Rule } from "../../config/checkFields.js";
import { RESERVED_KEYS } from "../../config/reservedKeys.js";
import type { CheckPlan } from "../instance/Checks.js";
import type { TaskPlan } from "../instance/Tasks.js";
import { definitionOf, type Definition } from "./Definition.js";
import { cannotWait, switchableSchema } from "./optional.js";
import type { ActorOptions, CheckOptions, ServiceOptions, TaskOptions } from "./ServiceTypes.js";

type Given = ServiceOptions<unknown, {}, StandardSchemaV1, {}, boolean, {}>;

const CODE = "APPCORE_INVALID_PLUGIN";
/** For fields that are not typos, but habits from plain plugins and from `prepare`. */
const ADVICE = { stop: "Register cleanups with defer().", schema: "Did you mean config?" };

/** For a field that has a check and an error of its own. */
const ANY: Rule = ["anything", () => true];
const SERVICES: Rule = ["an object of services, such as { db },", isTable];
const PAUSE: Rule = ["a duration of 0 or more", (ms) => parseDuration(ms ?? 0) !== undefined];
const COUNT: Rule = [
  "a whole number from 1 up",
  (count) => typeof count === "number" && count >= 1 && Math.floor(count) === count,
];

const DEFINITION_RULES: Record<keyof Given, Rule> = {
  name: ANY,
  start: ANY,
  needs: SERVICES,
  follows: SERVICES,
  wants: SERVICES,
  after: ["an array of plugins' names", isListOfNames],
  config: ["a Standard Schema", (one) => typeof Object(one)["~standard"]?.validate === "function"],
  retry: ["{ attempts, delay, maxDelay, when }", isTable],
  timeout: ANY,
  stopTimeout: ANY,
  refreshable: SWITCH,
  replaceAfter: ANY,
  optional: SWITCH,
};
const RETRY_RULES = { attempts: COUNT, delay: PAUSE, maxDelay: PAUSE, when: FUNCTION };
const CHECK_RULES: Record<keyof CheckOptions, Rule> = {
  every: ["a duration above 0", (every) => isTimerDelay(parseDuration(every))],
  timeout: ANY,
  critical: SWITCH,
  failures: COUNT,
  early: SWITCH,
};
const SPAWN_RULES: Record<keyof ActorOptions | "input", Rule> = {
  id: ["a text", (id) => typeof id === "string"],
  input: ANY,
  showContext: SWITCH,
};

/** Makes a definition of what `defineService` was given, or throws an error that names the service. */
export function checkDefinition(options: unknown): Definition {
  if (!isTable(options))
    throw expected(CODE, "a plain { name, start } for defineService()", options);
  const given = options as unknown as Given;
  const { name, after = [], config: schema, retry = {} } = given;
  const { optional = false, refreshable = false } = given;
  if (typeof name !== "string" || !name) throw expected(CODE, "a name for the service", name);
  if ([...RESERVED_KEYS, "configuration", "__proto__"].includes(name)) {
    throw new AppcoreError(CODE, `A service cannot be named "${name}": that name is reserved.`);
  }
  checkFields(given, DEFINITION_RULES, `service "${name}"`, ADVICE, CODE);
  checkFields(retry, RETRY_RULES, `the retry of service "${name}"`, {}, CODE);
  const needs = checkServices(given.needs, "need", name);
  const wants = checkServices(given.wants, "want", name);
  const follows = checkServices(given.follows, "followed service", name);
  const awaited = [...needs, ...follows].map(([, need]) => need);
  for (const need of awaited)
    if (need.optional && !optional) throw cannotWait("Service", name, need.name);
  for (const [, wanted] of wants) {
    if (wanted.optional) continue;
    const message = `Service "${name}" wants "${wanted.name}", which is not optional. Put it in needs, or set its optional to true.`;
    throw new AppcoreError(CODE, message);
  }
  const waitsFor = [...new Set([...awaited.map((need) => need.name), ...after])];
  const delay = parseDuration(retry.delay) ?? 100;
  const timeoutOf = (field: keyof Given): number | undefined =>
    toTimeout(given[field], `The ${field} of service "${name}"`);
  return {
    name,
    start: checkFunction(given.start, "start", name),
    needs,
    follows,
    wants,
    after: [...after],
    waitsFor,
    schema,
    tableSchema: optional ? switchableSchema(schema, waitsFor) : schema,
    retry: {
      attempts: retry.attempts ?? (optional ? Infinity : 1),
      delay,
      maxDelay: parseDuration(retry.maxDelay) ?? Math.max(delay, 5000),
      when: retry.when,
    },
    timeout: timeoutOf("timeout"),
    stopTimeout: given.stopTimeout === undefined ? undefined : (timeoutOf("stopTimeout") ?? 0),
    replaceAfter: timeoutOf("replaceAfter"),
    refreshable,
    optional,
  };
}

export function checkFunction(value: unknown, field: string, service: string): Listener {
  return typeof value === "function"
    ? (value as Listener)
    : refuse("a function", field, service, value);
}

/** What `scope.check` was given, with its defaults. */
export function checkCheck(probe: unknown, options: CheckOptions, service: Definition): CheckPlan {
  const { name, optional } = service;
  checkFields(options, CHECK_RULES, `a check of service "${name}"`, {}, CODE);
  const { every = 5000, timeout = 2000, critical = true, failures = 1, early = true } = options;
  return {
    probe: checkFunction(probe, "check", name),
    every: parseDuration(every)!,
    timeout: toTimeout(timeout, `The timeout of a check of service "${name}"`),
    critical: critical && !optional,
    failures,
    early,
  };
}

/** What `scope.task` was given. */
export function checkTask(work: unknown, options: TaskOptions, service: string): TaskPlan {
  checkFields(options, { pauseWhileUnhealthy: SWITCH }, `a task of service "${service}"`, {}, CODE);
  return { ...options, work: checkFunction(work, "task", service) };
}

/** Throws unless `scope.spawn` may be given these. */
export function checkSpawn(logic: unknown, options: unknown, service: string): void {
  if (typeof Object(logic).getInitialSnapshot !== "function")
    refuse("a machine, or other actor logic of XState 5,", "spawned actor", service, logic);
  checkFields(options, SPAWN_RULES, `an actor of service "${service}"`, {}, CODE);
}

function checkServices(given: object = {}, kind: string, service: string): Definition["needs"] {
  return Object.entries(given).map(([alias, other]) => {
    const entry = `${kind} "${alias}"`;
    if (other !== undefined)
      return [alias, definitionOf(other) ?? refuse("a service", entry, service, other)];
    const cause = "The usual cause is a circular import between the two modules.";
    throw new AppcoreError(CODE, `The ${entry} of service "${service}" is undefined. ${cause}`);
  });
}

function isTimerDelay(ms: number | undefined): boolean {
  return !!ms && ms <= LONGEST_TIMER;
}

function refuse(kind: string, field: string, service: string, value: unknown): never {
  throw expected(CODE, `${kind} as the ${field} of service "${service}"`, value);
}
