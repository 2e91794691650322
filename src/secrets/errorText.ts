import { isList, own } from "../../machines/config/Table.js";
import { isError } from "./unpack.js";

/** How far into causes and inner errors to look. They may go round in a circle. */
const MAX_DEPTH = 5;
const MAX_REASONS = 10;

/**
 * Why an error happened. An error with no message gives its inner reasons, as a refused connection
 * to localhost does, or else its code or name. Empty for a value that says nothing. `mask` gets each
 * reason with the error that gave it.
 */
export function errorText(
  error: unknown,
  mask = (reason: string, _from: unknown): string => reason,
  depth = 0,
): string {
  if (typeof error === "string") return mask(error, error);
  const message = isError(error) ? error.message : own(error, "message");
  if (typeof message === "string" && message.trim()) return mask(message, error);

  const errors = own(error, "errors");
  const inner = [...(isList(errors) ? errors.slice(0, MAX_REASONS) : []), own(error, "cause")];
  const reasons =
    depth < MAX_DEPTH ? inner.map((one) => one && errorText(one, mask, depth + 1)) : [];
  const label = own(error, "code") ?? (isError(error) ? error.name : undefined);
  return (
    [...new Set(reasons.filter(Boolean))].join("; ") ||
    (typeof label === "string" ? mask(label, error) : "")
  );
}
