import {
  AppcoreError,
  type Details,
  type ErrorCode,
  type Place,
} from "../../../machines/AppcoreError.js";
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

/** The line and column of an offset in a text. */
export function placeOfOffset(file: string, text: string, offset: number): Place {
  return placesIn(file, text)(offset);
}

/** The same for many offsets. It goes through the text once, when the first is asked for. */
export function placesIn(file: string, text: string): (offset: number) => Place {
  const starts: number[] = [];
  return (offset) => {
    for (let at = starts.length ? -1 : 0; at >= 0; at = text.indexOf("\n", at) + 1 || -1)
      starts.push(at);
    let [low, high] = [0, starts.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (starts[middle]! <= offset) low = middle;
      else high = middle - 1;
    }
    return { file, line: low + 1, column: offset - starts[low]! + 1 };
  };
}
