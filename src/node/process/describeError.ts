import { isList, isTable } from "../../../machines/config/Table.js";

/** A masked error as text. Our own errors say all there is to say, and others need their stack. */
export function describeError(error: unknown): string {
  if (!isTable(error) || typeof error.message !== "string") {
    return typeof error === "string" ? error : String(JSON.stringify(error));
  }
  const { name, message, stack, code, cause, errors } = error;
  const hasStack = name !== "AppcoreError" && typeof stack === "string" && stack.includes(message);
  const title = name === "AppcoreError" ? code : (name ?? "Error");
  return [
    hasStack ? stack : `${String(title)}: ${message}`,
    ...(isList(errors) ? errors.map((inner) => indent(describeError(inner))) : []),
    ...(cause === undefined ? [] : [`Caused by ${describeError(cause)}`]),
  ].join("\n");
}

export function indent(text: string): string {
  return text.replace(/^/gm, "  ");
}
