// The words of a report: where a failure happened, what went wrong, and what to do.
import { AppcoreError, type ErrorCode } from "../../../machines/AppcoreError.js";
import { isList, isTable, own } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { problemsOf, type AppView } from "../../app/api/AppView.js";
import type { ProblemCode } from "../../app/base/Problems.js";
import { bullets, firstFew } from "../../app/base/SlowWork.js";
import { quoteName } from "../../app/lifecycle/describeLocks.js";
import { maskProblem } from "../../inspect/stream/maskEvent.js";
import type { Masker } from "../../secrets/Masker.js";
import { waitingSubApps } from "./starts.js";

/** Where an error happened. `subApp` is a name, and is missing for the app that `run` was given. */
export interface Place {
  plugin?: string | undefined;
  isService?: boolean;
  subApp?: string | undefined;
}

const ADVICE: Partial<Record<ErrorCode | `E${string}`, string>> = {
  APPCORE_STUCK:
    "Make the code named above settle its promise, or call its release function, on every path.",
  APPCORE_STOPPED: "Find out what stopped the app. A job ends the app by returning.",
  APPCORE_MISSING_PLUGIN: "Add the plugin that is needed, or correct the name in needs.",
  APPCORE_PLUGIN_CYCLE: "Remove one of these needs, or move what they share into a third plugin.",
  APPCORE_INVALID_CONFIG: "Correct each setting at the place given, then start again.",
  APPCORE_LATE_OVERRIDE:
    "Use the override before the first service that needs the original, or in the same call.",
  APPCORE_SERVICE_UNAVAILABLE:
    "List the service in needs, or ask for its value only while the app is running.",
  APPCORE_SERVICE_FAILED:
    "Fix the cause given above. If it passes by itself, allow more attempts with the service's retry.",
  APPCORE_CHECK_FAILED: "Find out why the check fails. If it only needs longer, raise its timeout.",
  APPCORE_CLEANUP_FAILED: "Fix the cleanup named above, and check what it may have left open.",
  APPCORE_INVALID_EXPANSION: "Set the variable, or correct the reference at the place given.",
  APPCORE_NO_HOME: "Set HOME, or give the paths in the option directories.",
  APPCORE_REPORT_FAILED: "Give the report a path in a folder that this user may write to.",
  APPCORE_LISTEN_FAILED:
    "Choose a port that is free and a host that is an address of this machine, or correct the path or fd.",
  EADDRINUSE: "Stop the program that has this port, or configure another port.",
  ECONNREFUSED: "Check that the service at this address is up, and that the address is right.",
  EACCES: "Give this user the permission, or configure something that it may use.",
  ENOENT: "Create what is missing, or correct its path.",
};

/** What a person should do about an error. */
export function adviceFor(error: unknown): string {
  const code = String(own(error, "code"));
  if (code === "APPCORE_TIMEOUT") return adviceForTimeout(own(error, "key"));
  if (Object.hasOwn(ADVICE, code)) return ADVICE[code as ErrorCode]!;
  // A sub-app's `stop()` wraps its failures, and so does a connection that tried several addresses.
  const first: unknown = error instanceof AggregateError && error.errors[0];
  if (first && !(first instanceof AggregateError)) return adviceFor(first);
  return error instanceof AppcoreError
    ? "Correct this as the message says, then start again."
    : "Fix the cause of this error, or catch it where it is thrown, then start again.";
}

function adviceForTimeout(key: unknown): string {
  const findOut = "Find out why the work named above does not finish.";
  if (typeof key !== "string") return findOut;
  const setting = key.includes(".") ? key : `the ${key} of that plugin or service`;
  return `${findOut} If it only needs longer, raise ${setting}.`;
}

/** A report's own error says these, and each failed cleanup gets a report. */
const IN_THE_REPORT: ProblemCode[] = ["start.slow", "start.failed", "stop.slow", "stop.failed"];

/** What else was wrong when `error` came, in masked lines. It is often the real cause. */
export function describeProblems(root: AppView, error: unknown): string {
  const lines = [...root.family()].flatMap((member) =>
    problemsOf(member)
      .filter((problem) => problem.error !== error && !IN_THE_REPORT.includes(problem.code))
      .map((problem) => whichApp(member) + maskProblem(problem, member.secrets.masker).message),
  );
  return lines.length ? `\nMeanwhile:${bullets(firstFew(lines))}` : "";
}

/** A start that never ends may be waiting for a sub-app's, of which its own error knows nothing. */
export function describeWaitingSubApps(root: AppControl, error: unknown): string {
  const code = own(error, "code");
  const isOverdue = code === "APPCORE_TIMEOUT" || code === "APPCORE_STUCK";
  if (!isOverdue || root.errors.failures.at(-1)?.phase !== "start") return "";
  const lines = waitingSubApps(root).map(({ name, secrets, startDeadlines }) => {
    const waiting = bullets(startDeadlines.describeWaiting());
    return `\nSub-app ${quoteName(name, secrets.masker)} is still starting. Waiting for:${waiting}`;
  });
  return lines.join("");
}

export function whichApp({ parent, name, secrets }: AppView): string {
  return parent ? `In sub-app ${quoteName(name, secrets.masker)}: ` : "";
}

export function describePlace({ plugin, isService, subApp }: Place, masker: Masker): string {
  const kind = isService ? "service" : "plugin";
  const places = [
    ...(plugin === undefined ? [] : [`${kind} ${quoteName(plugin, masker)}`]),
    ...(subApp === undefined ? [] : [`sub-app ${quoteName(subApp, masker)}`]),
  ];
  return places.length ? ` in ${places.join(" of ")}` : "";
}

/** A masked error as text. Our own errors say all there is to say, and so do those in an `AggregateError`. */
export function describeError(error: unknown): string {
  if (!isTable(error) || typeof error.message !== "string") {
    return typeof error === "string" ? error : String(JSON.stringify(error));
  }
  const { name, message, stack, code, file, cause, errors } = error;
  const needsStack = name !== "AppcoreError" && name !== "AggregateError";
  const hasStack = needsStack && typeof stack === "string" && stack.includes(message);
  const title = name === "AppcoreError" ? code : (name ?? "Error");
  return [
    hasStack ? stack : `${String(title)}: ${message}`,
    ...(isList(errors) ? errors.map((inner) => indent(describeError(inner))) : []),
    ...(cause === undefined || (name === "AppcoreError" && file)
      ? []
      : [`Caused by ${describeError(cause)}`]),
  ].join("\n");
}

export function indent(text: string): string {
  return text.replace(/^/gm, "  ");
}
