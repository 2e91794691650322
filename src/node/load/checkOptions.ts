import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { expected } from "../../../machines/AppcoreError.js";
import { isList, isTable } from "../../../machines/config/Table.js";
import { findUnknownOption } from "../../config/unknownOption.js";
import type { LoadOptions } from "./LoadOptions.js";

type Test = (value: unknown) => boolean;

const isText: Test = (value) => typeof value === "string" && value !== "";
const isFunction: Test = (value) => typeof value === "function";
const isBoolean: Test = (value) => typeof value === "boolean";
const isObject: Test = (value) => typeof value === "object" && value !== null && !isList(value);
const listOf =
  (test: Test): Test =>
  (value) =>
    isList(value) && value.every(test);
const optional =
  (test: Test): Test =>
  (value) =>
    value === undefined || test(value);
const fieldsOf =
  (names: readonly string[], test: Test): Test =>
  (value) =>
    isObject(value) &&
    Object.entries(value as object).every(
      ([name, inner]) => names.includes(name) && optional(test)(inner),
    );
const field = (value: unknown, name: PropertyKey): unknown => Reflect.get(Object(value), name);

const RULES: Record<keyof LoadOptions, [expectation: string, test: Test]> = {
  application: ["{ name }", (value) => isObject(value) && optional(isText)(field(value, "name"))],
  configFile: [
    "a path, a file URL or a stream",
    (value) => isPath(value) || isFunction(field(value, Symbol.asyncIterator)),
  ],
  configEdits: ["an array of functions", listOf(isFunction)],
  acquirer: [
    "a function or { acquire }",
    (value) => isFunction(value) || isFunction(field(value, "acquire")),
  ],
  directories: [
    "paths named config, data, cache or state",
    fieldsOf(["config", "data", "cache", "state"], isPath),
  ],
  dataDirectory: ["a path or a file URL", isPath],
  environment: ["true or an object of variables", (value) => isBoolean(value) || isObject(value)],
  exits: ["an AsyncDisposableStack", (value) => isFunction(field(value, "defer"))],
  defaults: ["a plain object", isTable],
  envPrefix: ["a name", isText],
  variables: [
    "booleans named files, expand or ignoreEmpty",
    fieldsOf(["files", "expand", "ignoreEmpty"], isBoolean),
  ],
  overrides: ['an array of "key=value" strings', listOf((value) => typeof value === "string")],
  schema: [
    "a Standard Schema",
    (value) => isFunction(field(field(value, "~standard"), "validate")),
  ],
  plugins: ["an array of plugins", isList],
  watch: ["true or false", isBoolean],
};

/** Refuses an option that is unknown or of the wrong kind. */
export function checkOptions(options: unknown): asserts options is LoadOptions {
  if (!isTable(options))
    throw expected("APPCORE_INVALID_ARGUMENT", "an object of options", options);
  const unknown = findUnknownOption(options, Object.keys(RULES), "prepare() or configure()");
  if (unknown) throw unknown;
  for (const [name, value] of Object.entries(options)) {
    const [expectation, test] = RULES[name as keyof LoadOptions];
    if (!optional(test)(value)) {
      throw expected("APPCORE_INVALID_ARGUMENT", `${expectation} as the option ${name}`, value);
    }
  }
}

export function isPath(value: unknown): value is string | URL {
  return value instanceof URL ? value.protocol === "file:" : isText(value);
}

/** The absolute path of a path or file URL. */
export function toPath(path: string | URL): string {
  return path instanceof URL || path.startsWith("file://") ? fileURLToPath(path) : resolve(path);
}
