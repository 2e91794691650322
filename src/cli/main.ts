#!/usr/bin/env node
import { AppcoreError } from "../../machines/AppcoreError.js";
import { own } from "../../machines/config/Table.js";
import { check } from "./check.js";
import { dirs, explain, showConfig } from "./commands.js";
import { HELP } from "./help.js";
import { parseCall, UsageError, type Call, type Command } from "./parseCall.js";
import { print, printError } from "./terminal.js";
import { withLoader } from "./withLoader.js";

/** Filled in by the build. */
declare const APPCORE_VERSION: string;

const COMMANDS: Record<Command, (call: Call) => Promise<void>> = {
  config: (call) => withLoader(call, showConfig),
  explain: (call) => withLoader(call, explain),
  check: (call) => withLoader(call, check),
  dirs: (call) => withLoader(call, dirs),
  visualize: async (call) => (await import("./serveModule.js")).serveModule(call),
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
