import { parseArgs } from "node:util";
import { suggest } from "../config/unknownOption.js";

/** A mistake in the call itself, as opposed to one in the configuration. */
export class UsageError extends Error {}

const FLAGS = {
  app: { type: "string" },
  file: { type: "string" },
  "env-prefix": { type: "string" },
  dotenv: { type: "boolean" },
  schema: { type: "string" },
  options: { type: "string" },
  files: { type: "boolean" },
  expand: { type: "boolean" },
  "ignore-empty": { type: "boolean" },
  strict: { type: "boolean" },
  env: { type: "boolean" },
  json: { type: "boolean" },
  "show-secrets": { type: "boolean" },
  port: { type: "string" },
  help: { type: "boolean", short: "h" },
  version: { type: "boolean", short: "v" },
} as const;

const LOADING = [
  "app",
  "file",
  "env-prefix",
  "dotenv",
  "schema",
  "options",
  "files",
  "expand",
  "ignore-empty",
];
const SHOWING = [...LOADING, "show-secrets"];

/** For each command: its operand, in brackets if optional, and the options that it takes. */
const GRAMMAR = {
  config: ["[KEY]", [...SHOWING, "json"]],
  explain: ["KEY", [...SHOWING, "json"]],
  check: ["", [...SHOWING, "strict"]],
  dirs: ["", [...SHOWING, "json"]],
  schema: ["", LOADING],
  template: ["", [...LOADING, "env"]],
  visualize: ["MODULE", ["port"]],
} satisfies Record<string, [string, string[]]>;

export type Command = keyof typeof GRAMMAR;

export interface Call {
  command: Command;
  operand: string | undefined;
  flags: ReturnType<typeof parse>["values"];
}

/** Makes sense of the arguments, or throws a `UsageError`. */
export function parseCall(args: string[]): Call | "help" | "version" {
  const { values: flags, positionals } = parse(args);
  const [command, ...operands] = positionals;
  if (flags.help || command === "help") return "help";
  if (flags.version) return "version";
  if (command === undefined) refuse("No command was given.");
  if (!Object.hasOwn(GRAMMAR, command)) {
    refuse(`Unknown command ${JSON.stringify(command)}.`, suggest(command, Object.keys(GRAMMAR)));
  }

  const [operand, allowed] = GRAMMAR[command as Command];
  if (operands.length > (operand ? 1 : 0) || (!operands.length && /^\w/.test(operand))) {
    refuse(`Expected: appcore ${command} ${operand}`.trim() + ".");
  }
  for (const [name, value] of Object.entries(flags)) {
    if (!allowed.includes(name)) refuse(`${command} does not take --${name}.`);
    if (value === "") refuse(`--${name} needs a value.`);
  }
  return { command: command as Command, operand: operands[0], flags };
}

function parse(args: string[]) {
  const { tokens } = parseArgs({ args, options: FLAGS, strict: false, tokens: true });
  for (const token of tokens) {
    if (token.kind !== "option" || Object.hasOwn(FLAGS, token.name)) continue;
    const known = Object.keys(FLAGS).map((name) => `--${name}`);
    refuse(`Unknown option ${token.rawName}.`, suggest(token.rawName, known));
  }
  try {
    return parseArgs({ args, options: FLAGS, allowPositionals: true });
  } catch (error) {
    return refuse((error as Error).message);
  }
}

function refuse(message: string, suggestion?: string): never {
  throw new UsageError(
    `${message}${suggestion ? ` ${suggestion}` : ""}\nRun appcore --help for usage.`,
  );
}
