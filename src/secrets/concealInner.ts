import { AppcoreError } from "../../machines/AppcoreError.js";
import { own } from "../../machines/config/Table.js";
import type { Masker } from "./Masker.js";

/**
 * Makes an error of ours safe to print. Node prints an uncaught error with its `cause` and `errors`,
 * but calls no getter. So these become getters of the originals, and their masked stacks join ours.
 */
export function concealInner<Outer extends Error>(error: Outer, masker: Masker): Outer {
  for (const key of ["cause", "errors"]) {
    if (!Object.hasOwn(error, key)) continue;
    let value = own(error, key);
    Object.defineProperty(error, key, {
      get: () => value,
      set(next) {
        value = next;
      },
    });
    // The message of an error about a file has all that its cause could add.
    for (const inner of own(error, "file") ? [] : [value].flat()) {
      const stack = !(inner instanceof AppcoreError) && own(masker.report(inner), "stack");
      error.stack += `\nCaused by ${typeof stack === "string" ? stack : masker.message(inner)}`;
    }
  }
  return error;
}
