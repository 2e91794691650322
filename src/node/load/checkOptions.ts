import { isAbsolute, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { parseKey } from "../../../machines/config/keys.js";
import { isList, isTable, own } from "../../../machines/config/Table.js";
import { findUnknownOption } from "../../config/unknownOption.js";
import type { TomlNames } from "../sources/AcquireContext.js";
import type { VariableOptions } from "../sources/env/Environment.js";
import type { LoadOptions } from "./LoadOptions.js";

type Test = (value: unknown) => boolean;

const isText: Test = (value) => typeof value === "string" && value !== "";
const isTextIfAny: Test = (value) => value === undefined || isText(value);
const isFunction: Test = (value) => typeof value === "function";
const isBoolean: Test = (value) => typeof value === "boolean";
const isObject: Test = (value) => typeof value === "object" && value !== null && !isList(value);
const listOf =
  (test: Test): Test =>
  (value) =>
    isList(value) && value.every(test);
const field = (value: unknown, name: PropertyKey): unknown => Reflect.get(Object(value), name);

/** What an option must be, in words and as a test. */
type Rule = [expectation: string, test: Test];

const PATH: Rule = ["a path or a file URL", isPath];
const SWITCH: Rule = ["true or false", isBoolean];
const NAME: Rule = ["a name", isText];

const DIRECTORIES = { config: PATH, data: PATH, cache: PATH, state: PATH };

const VARIABLES: Record<keyof VariableOptions, Rule> = {
  names: ['an object such as { PORT: "web.port" }', isTable],
  files: SWITCH,
  expand: SWITCH,
  ignoreEmpty: SWITCH,
};

const RULES: Record<keyof LoadOptions, Rule> = {
  application: ["{ name }", (value) => isObject(value) && isTextIfAny(field(value, "name"))],
  configFile: [
    "a path, a file URL or a stream",
    (value) => isPath(value) || isFunction(field(value, Symbol.asyncIterator)),
  ],
  files: [
    'an array of paths, file URLs or { findUp: "name" }',
    listOf((value) => isPath(value) || isFindUp(value)),
  ],
  configEdits: ["an array of functions", listOf(isFunction)],
  acquirer: [
    "a function or { acquire }",
    (value) => isFunction(value) || isFunction(field(value, "acquire")),
  ],
  directories: ["paths named config, data, cache or state", isObject],
  dataDirectory: PATH,
  environment: [
    "true, an array of files or an object of variables",
    (value) => isBoolean(value) || isObject(value) || listOf(isPath)(value),
  ],
  exits: ["an AsyncDisposableStack", (value) => isFunction(field(value, "defer"))],
  defaults: ["a plain object", isTable],
  envPrefix: NAME,
  variables: ["the fields names, files, expand or ignoreEmpty", isObject],
  overrides: [
    'an array of "key=value" strings or { key, value }',
    listOf((value) => typeof value === "string" || isTable(value)),
  ],
  schema: [
    "a Standard Schema",
    (value) => isFunction(field(field(value, "~standard"), "validate")),
  ],
  plugins: ["an array of plugins", isList],
  watch: SWITCH,
};

/** Refuses an option that is unknown or of the wrong kind. */
export function checkOptions(options: unknown): asserts options is LoadOptions {
  if (!isTable(options))
    throw expected("APPCORE_INVALID_ARGUMENT", "an object of options", options);
  checkFields(options, RULES, "prepare() or configure()", { services: "Services go in plugins." });
  const { directories = {}, variables = {} } = options as LoadOptions;
  checkFields(directories, DIRECTORIES, "directories");
  checkFields(variables, VARIABLES, "variables");
  for (const [name, key] of Object.entries(variables.names ?? {})) checkNamedVariable(name, key);
}

export function checkFileNames(names: TomlNames): void {
  checkFields(names, { mainFilename: NAME, includesName: NAME }, "the acquirer");
}

export function checkSaveOptions(options: unknown): void {
  checkFields(options, { file: PATH }, "save()");
}

/** The one checker. `owner` is the call that takes these options, or the option that holds them. */
function checkFields(
  fields: unknown,
  rules: Record<string, Rule>,
  owner: string,
  advice: Record<string, string> = {},
): void {
  if (!isObject(fields)) throw expected("APPCORE_INVALID_ARGUMENT", "an object of options", fields);
  const holder = own(RULES, owner) as Rule | undefined;
  const where = holder ? `${owner}, which takes ${holder[0]}` : owner;
  const unknown = findUnknownOption(fields as object, Object.keys(rules), where, { advice });
  if (unknown) throw unknown;
  for (const [name, value] of Object.entries(fields as object)) {
    const [expectation, test] = rules[name]!;
    if (value === undefined || test(value)) continue;
    const option = holder ? `${owner}.${name}` : name;
    throw expected("APPCORE_INVALID_ARGUMENT", `${expectation} as the option ${option}`, value);
  }
}

function isFindUp(value: unknown): boolean {
  const name = own(value, "findUp");
  return isText(name) && !isAbsolute(name as string) && Object.keys(value as object).length === 1;
}

/** Neither side is quoted unless it is plainly a name, since a value may stand there by mistake. */
function checkNamedVariable(name: string, key: unknown): void {
  if (!/^[A-Za-z_]\w*$/.test(name)) {
    const shown = /^[\w .$-]{0,64}$/.test(name) ? JSON.stringify(name) : "One name";
    const fix = 'Use letters, digits and _, and put the variable first: { PORT: "web.port" }.';
    const message = `${shown} in the option variables.names is not the name of a variable. ${fix}`;
    throw new AppcoreError("APPCORE_INVALID_ARGUMENT", message);
  }
  const option = `the option variables.names.${name}`;
  if (typeof key !== "string") {
    throw expected("APPCORE_INVALID_ARGUMENT", `a key such as "web.port" as ${option}`, key);
  }
  if (isKey(key)) return;
  const fix =
    'Write one such as "web.port", with no part that is empty, badly quoted or __proto__.';
  throw new AppcoreError("APPCORE_INVALID_ARGUMENT", `Expected a key as ${option}. ${fix}`);
}

function isKey(text: string): boolean {
  try {
    return (
      !/^[^"']*:\/\//.test(text) && parseKey(text).every((part) => part && part === part.trim())
    );
  } catch {
    return false;
  }
}

export function isPath(value: unknown): value is string | URL {
  return value instanceof URL ? value.protocol === "file:" : isText(value);
}

/** The absolute path of a path or file URL. */
export function toPath(path: string | URL): string {
  return path instanceof URL || path.startsWith("file://") ? fileURLToPath(path) : resolve(path);
}
