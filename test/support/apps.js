import { Appcore } from "appcore";

export const sleep = (ms = 5) => new Promise((resolve) => setTimeout(resolve, ms));
export const never = () => new Promise(() => {});

/** A promise together with the functions that settle it. */
export function deferred() {
  const result = {};
  result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }));
  return result;
}

/** An app whose errors are heard, and gathered in `heard`. */
export function heardApp(options) {
  const heard = [];
  const app = Appcore(options).on("error", (error) => heard.push(error));
  return { app, heard };
}

/** What a call throws. It is an error for it not to throw. */
export function thrownBy(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
  throw new Error("Nothing was thrown.");
}

/** What a promise rejects with. It is an error for it to resolve. */
export function rejectionOf(promise) {
  return promise.then(
    () => Promise.reject(new Error("The promise resolved.")),
    (error) => error,
  );
}

/** `levels` tables, one inside the other, with 1 at the bottom. */
export function nested(levels) {
  let value = 1;
  for (let level = 0; level < levels; level++) value = { a: value };
  return value;
}
