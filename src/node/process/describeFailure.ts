import { AppcoreError } from "../../../machines/AppcoreError.js";
import { isList, isTable, own } from "../../../machines/config/Table.js";
import type { Masker } from "../../secrets/Masker.js";
import { printable } from "../files/printable.js";

export interface Failure {
  heading: string;
  error: unknown;
  plugin?: string | undefined;
}

const ADVICE: Record<string, string> = {
  APPCORE_TIMEOUT:
    "Find out why the work named above does not finish. If it only needs longer, raise " +
    "lifecycle.startTimeout, lifecycle.stopTimeout or the plugin's timeout.",
  APPCORE_STUCK:
    "Make the code named above settle its promise, or call its release function, on every path.",
  APPCORE_MISSING_PLUGIN: "Add the plugin that is needed, or correct the name in needs.",
  APPCORE_PLUGIN_CYCLE: "Remove one of these needs, or move what they share into a third plugin.",
  APPCORE_INVALID_CONFIG: "Correct each setting at the place given, then start again.",
  EADDRINUSE: "Stop the program that has this port, or configure another port.",
  ECONNREFUSED: "Check that the service at this address is up, and that the address is right.",
  EACCES: "Give this user the permission, or configure something that it may use.",
  ENOENT: "Create what is missing, or correct its path.",
};

/** A report for a person: what went wrong, in which plugin, and what to do. */
export function describeFailure({ heading, error, plugin }: Failure, masker: Masker): string {
  const where = plugin === undefined ? "" : ` in plugin ${JSON.stringify(masker.key(plugin))}`;
  const advice =
    own(ADVICE, String(own(error, "code"))) ??
    (error instanceof AppcoreError
      ? "Correct this as the message says, then start again."
      : "Fix the cause of this error, or catch it where it is thrown, then start again.");
  const what = indent(describe(masker.report(error)));
  return printable(
    `\n${heading}${where}.\n\nWhat went wrong:\n${what}\n\nWhat to do:\n  ${advice as string}\n`,
  );
}

/** Our own errors say all there is to say. Others need their stack. */
function describe(error: unknown): string {
  if (!isTable(error) || typeof error.message !== "string") {
    return typeof error === "string" ? error : String(JSON.stringify(error));
  }
  const { name, message, stack, code, cause, errors } = error;
  const hasStack = name !== "AppcoreError" && typeof stack === "string" && stack.includes(message);
  const title = name === "AppcoreError" ? code : (name ?? "Error");
  return [
    hasStack ? stack : `${String(title)}: ${message}`,
    ...(isList(errors) ? errors.map((inner) => indent(describe(inner))) : []),
    ...(cause === undefined ? [] : [`Caused by ${describe(cause)}`]),
  ].join("\n");
}

function indent(text: string): string {
  return text.replace(/^/gm, "  ");
}
