import { parseArgs } from "node:util";
import { suggest } from "../config/unknownOption.js";

/** A mistake in the call itself, as opposed to one in the configuration. */
export class UsageError extends Error {}

const TEXT = { type: "string" } as const;
const SWITCH = { type: "boolean" } as const;

const LOADING_FLAGS = {
  app: TEXT,
  file: TEXT,
  "env-prefix": TEXT,
  dotenv: SWITCH,
  schema: TEXT,
  options: TEXT,
  files: SWITCH,
  expand: SWITCH,
  "ignore-empty": SWITCH,
};
const RUNNING_FLAGS = { running: SWITCH, pid: TEXT, socket: TEXT };
const FLAGS = {
  ...LOADING_FLAGS,
  ...RUNNING_FLAGS,
  strict: SWITCH,
  env: SWITCH,
  json: SWITCH,
  "show-secrets": SWITCH,
  port: TEXT,
  help: { ...SWITCH, short: "h" },
  version: { ...SWITCH, short: "v" },
};

const LOADING = Object.keys(LOADING_FLAGS);
const SHOWING = [...LOADING, "show-secrets"];
const RUNNING = Object.keys(RUNNING_FLAGS);

/** For each command: its operand, in brackets if optional, and the options that it takes. */
const GRAMMAR = {
  config: ["[KEY]", [...SHOWING, ...RUNNING, "json"]],
  explain: ["KEY", [...SHOWING, ...RUNNING, "json"]],
  check: ["", [...SHOWING, "strict"]],
  dirs: ["", [...SHOWING, "json"]],
  schema: ["", LOADING],
  template: ["", [...LOADING, "env"]],
  visualize: ["MODULE", [...RUNNING, "port"]],
  status: ["", [...RUNNING, "json"]],
  report: ["[FILE]", RUNNING],
} satisfies Record<string, [string, string[]]>;

export type Command = keyof typeof GRAMMAR;

export interface Call {
  command: Command;
  operand: string | undefined;
  flags: ReturnType<typeof parse>["values"];
  /** Whether a flag asks for a running process. */
  isRunning: boolean;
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

  const isRunning = RUNNING.some((name) => name in flags);
  const [usualOperand, allowed] = GRAMMAR[command as Command];
  const operand = command === "visualize" && isRunning ? "" : usualOperand;
  if (operands.length > (operand ? 1 : 0) || (!operands.length && /^\w/.test(operand))) {
    const forms = command === "visualize" ? "MODULE, or appcore visualize --running" : operand;
    refuse(`Expected: appcore ${command} ${forms}`.trim() + ".");
  }
  for (const [name, value] of Object.entries(flags)) {
    if (!allowed.includes(name)) refuse(`${command} does not take --${name}.`);
    if (value === "") refuse(`--${name} needs a value.`);
    if (isRunning && SHOWING.includes(name))
      refuse(`A running process cannot be asked with --${name}.`);
  }
  if (flags.pid !== undefined && flags.socket !== undefined)
    refuse("Give --pid or --socket, not both.");
  return { command: command as Command, operand: operands[0], flags, isRunning };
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
