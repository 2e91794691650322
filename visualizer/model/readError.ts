import { isList, isTable, own } from "../../machines/config/Table.js";
import { errorText } from "../../src/secrets/errorText.js";

export interface ErrorParts {
  /** Such as `TypeError`. Whatever was thrown that is no error is a "Thrown value". */
  name: string;
  /** For an error without a message, its inner reasons. */
  message: string;
  /** The lines of the stack, less those that repeat the message. */
  frames: string[];
  fields: [name: string, value: unknown][];
  /** The errors of an `AggregateError`, then the cause. */
  inner: [relation: string, error: unknown][];
}

/** Takes apart an error from the stream, which may be any JSON at all. */
export function readError(error: unknown): ErrorParts {
  if (!isTable(error) || typeof own(error, "message") !== "string") {
    const message = typeof error === "string" ? error : JSON.stringify(error);
    return { name: "Thrown value", message, frames: [], fields: [], inner: [] };
  }
  const { name, message, stack, cause, errors, ...rest } = error;
  const inner: ErrorParts["inner"] = isList(errors) ? errors.map((one) => ["Includes", one]) : [];
  if (cause !== undefined) inner.push(["Caused by", cause]);
  const fields = Object.entries(rest);
  if (errors !== undefined && !isList(errors)) fields.push(["errors", errors]);
  return {
    name: typeof name === "string" ? name : "Error",
    message: (message as string).trim() ? (message as string) : errorText(error),
    frames: typeof stack === "string" ? framesOf(stack) : [],
    fields,
    inner,
  };
}

/** An error's message, and those of its causes that it does not quote already. */
export function wholeReason(error: unknown): string {
  const { message, inner } = readError(error);
  const causes = inner.map(([, cause]) => wholeReason(cause));
  return [message, ...causes.filter((cause) => !message.includes(cause))].join(" ← ");
}

/** V8 opens a stack with the message. Other engines give the frames alone. */
function framesOf(stack: string): string[] {
  const lines = stack.split("\n");
  const first = lines.findIndex((line) => /^\s+at /.test(line));
  return lines.slice(Math.max(first, 0)).flatMap((line) => line.trim() || []);
}
