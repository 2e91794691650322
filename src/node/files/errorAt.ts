import { AppcoreError, type Details, type ErrorCode } from "../../../machines/AppcoreError.js";
import { formatPlace } from "../../config/describeSource.js";

/** An error whose message begins with its place. `text` gives the cause, then the fix. */
export function errorAt(code: ErrorCode, details: Details, text: string): AppcoreError {
  const where = formatPlace(details);
  return new AppcoreError(code, where ? `${where}: ${text}` : text, details);
}

/** The same error about a file, with one more line that says how loading came to that file. */
export function withNote(error: AppcoreError, note: string): AppcoreError {
  const { code, message, file, line, column } = error;
  const details = { file, line, column, ...("cause" in error && { cause: error.cause }) };
  return new AppcoreError(code, `${message}\n  ${note}`, details);
}
