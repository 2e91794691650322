#!/usr/bin/env node
import { AppcoreError } from "../../machines/AppcoreError.js";
import { own } from "../../machines/config/Table.js";
import { check } from "./check.js";
import { dirs, showSettings } from "./commands.js";
import { printSchema, printTemplate } from "./describe/commands.js";
import { parseCall, UsageError, type Call, type Command } from "./parseCall.js";
import { showStatus } from "./running/status.js";
import { print, printError } from "./terminal.js";
import { withLoader } from "./withLoader.js";

/** Filled in by the build. */
declare const APPCORE_VERSION: string;

const HELP = `Usage: appcore <command> [options]

Commands:
  config [KEY]        Print the merged configuration, or one key of it, as TOML
  explain KEY         Show where a value came from and what it overrode
  check               List the files read and skipped, and every problem and warning
  dirs                Show the application's directories
  schema              Print a JSON Schema of the configuration, for editors
  template            Print a commented TOML file of every known key
  visualize MODULE    Serve the visualizer for the app that MODULE exports by default
  status              Show the problems and services of this user's running processes
  report [FILE]       Write the visualizer's page of a running process as HTML

Which running process (config, explain, visualize, status, report):
  --running           This user's only one
  --pid PID           The one with this pid
  --socket PATH       The one whose control socket is at PATH

Which configuration (by default, that of the package in this folder):
  --options MODULE    Use the options for prepare() that MODULE exports by default
  --app NAME          The application whose general.toml to find
  --file FILE         This TOML, YAML or JSON file instead
  --env-prefix NAME   Apply the variables that begin with NAME_
  --dotenv            Load .env from this folder first
  --files             Read every variable that ends in _FILE as the path of a secret file
  --expand            Also fill in $NAME in .env, as Docker Compose does
  --ignore-empty      Count an empty variable as unset, whatever --options says
  --schema MODULE     Apply the Standard Schema that MODULE exports

Options:
  --json              Print JSON (config, explain, dirs, status)
  --show-secrets      Do not mask secrets (config, explain)
  --strict            Fail on warnings too (check)
  --env               Print a .env.example instead (template)
  --port PORT         Listen on this port (visualize)
  -h, --help          Show this help
  -v, --version       Show the version

Exit codes: 0 success; 1 bad configuration, failed app, a warning under --strict, or a
process that is missing or not ready; 2 wrong call. Only report FILE writes a file.`;

const COMMANDS: Record<Command, (call: Call) => Promise<void>> = {
  config: showSettings,
  explain: showSettings,
  check: (call) => withLoader(call, check),
  dirs: (call) => withLoader(call, dirs),
  schema: printSchema,
  template: printTemplate,
  visualize: async (call) => (await import("./pages.js")).showPage(call),
  status: showStatus,
  report: async (call) => (await import("./pages.js")).report(call),
};

// A reader such as `head` may leave before we have finished, and that is no failure.
process.stdout.on("error", (error) => {
  if (own(error, "code") !== "EPIPE") throw error;
});

try {
  const call = parseCall(process.argv.slice(2));
  if (call === "help") print(HELP);
  else if (call === "version") print(APPCORE_VERSION);
  else await COMMANDS[call.command](call);
} catch (error) {
  const code = error instanceof AppcoreError ? error.code : undefined;
  const isWrongCall = error instanceof UsageError || code === "APPCORE_NO_APPLICATION_NAME";
  printError(error);
  process.exitCode = isWrongCall ? 2 : 1;
}
