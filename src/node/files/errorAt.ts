import { AppcoreError, type ErrorCode, type Place } from "../../../machines/AppcoreError.js";
import { formatPlace } from "../../config/describeSource.js";

/** An error whose message begins with its place. `text` gives the cause, then the fix. */
export function errorAt(
  code: ErrorCode,
  place: Place,
  text: string,
  cause?: unknown,
): AppcoreError {
  const where = formatPlace(place);
  const details = cause === undefined ? place : { ...place, cause };
  return new AppcoreError(code, where ? `${where}: ${text}` : text, details);
}

/** The same error about a file, with one more line that says how loading came to that file. */
export function withNote(error: AppcoreError, note: string): AppcoreError {
  const { code, message, file, line, column } = error;
  const details = { file, line, column, ...("cause" in error && { cause: error.cause }) };
  return new AppcoreError(code, `${message}\n  ${note}`, details);
}

/** The line and column of an offset in a text. */
export function placeOfOffset(file: string, text: string, offset: number): Place {
  let [line, start] = [1, 0];
  for (let end; (end = text.indexOf("\n", start)) >= 0 && end < offset; start = end + 1) line++;
  return { file, line, column: offset - start + 1 };
}
