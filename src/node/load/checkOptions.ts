import { isAbsolute } from "node:path";
import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { parseKey } from "../../../machines/config/keys.js";
import { isList, isTable, own } from "../../../machines/config/Table.js";
import { checkFields, isText, SWITCH, type Rule } from "../../config/checkFields.js";
import { isPath } from "../files/readText.js";
import type { VariableOptions } from "../sources/env/Environment.js";
import type { LoadOptions } from "./LoadOptions.js";

const isFunction = (value: unknown): boolean => typeof value === "function";
const isObject = (value: unknown): boolean =>
  typeof value === "object" && !!value && !isList(value);
const isListOf = (value: unknown, test: Rule[1]): boolean => isList(value) && value.every(test);
const field = (value: unknown, name: PropertyKey): unknown => Reflect.get(Object(value), name);

export const PATH: Rule = ["a path or a file URL", isPath];
export const NAME: Rule = ["a name", isText];

const DIRECTORIES = { config: PATH, data: PATH, cache: PATH, state: PATH };

const VARIABLES: Record<keyof VariableOptions, Rule> = {
  names: ['an object such as { PORT: "web.port" }', isTable],
  files: SWITCH,
  expand: SWITCH,
  ignoreEmpty: SWITCH,
};

const RULES: Record<keyof LoadOptions, Rule> = {
  application: ["{ name }", isApplication],
  configFile: [
    "a path, a file URL or a stream",
    (value) => isPath(value) || isFunction(field(value, Symbol.asyncIterator)),
  ],
  files: [
    'an array of paths, file URLs or { findUp: "name" }',
    (value) => isListOf(value, (entry) => isPath(entry) || isFindUp(entry)),
  ],
  configEdits: ["an array of functions", (value) => isListOf(value, isFunction)],
  acquirer: [
    "a function or { acquire }",
    (value) => isFunction(value) || isFunction(field(value, "acquire")),
  ],
  directories: ["paths named config, data, cache or state", isObject],
  dataDirectory: PATH,
  environment: [
    "true, an array of files or an object of variables",
    (value) => typeof value === "boolean" || isObject(value) || isListOf(value, isPath),
  ],
  exits: ["an AsyncDisposableStack", (value) => isFunction(field(value, "defer"))],
  defaults: ["a plain object", isTable],
  envPrefix: NAME,
  variables: ["the fields names, files, expand or ignoreEmpty", isObject],
  overrides: [
    'an array of "key=value" strings or { key, value }',
    (value) => isListOf(value, (entry) => typeof entry === "string" || isTable(entry)),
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
  checkFields(options, RULES, "prepare() or configure()", { services: "Services go in plugins." });
  const { directories = {}, variables = {} } = options as LoadOptions;
  checkFields({ ...directories }, DIRECTORIES, "directories");
  checkFields({ ...variables }, VARIABLES, "variables");
  for (const [name, key] of Object.entries(variables.names ?? {})) checkNamedVariable(name, key);
}

function isApplication(value: unknown): boolean {
  const name = field(value, "name");
  return isObject(value) && (name === undefined || isText(name));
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
