import type { AppcoreError } from "../../../machines/AppcoreError.js";
import { isTable } from "../../../machines/config/Table.js";
import { readTimeout, TIMEOUTS } from "../../../machines/timeouts.js";
import { reservedFor } from "../sources/reservedFor.js";
import type { Assembly } from "./Assembly.js";

/** Complains of reserved keys that hold the wrong thing. The chart could not give their lines. */
export function checkReserved(assembly: Assembly): void {
  const config = assembly.result;
  const faulted = assembly.faulted();
  for (const name of TIMEOUTS) {
    if (faulted.has(`lifecycle.${name}`)) continue;
    try {
      readTimeout(config, name);
    } catch (error) {
      assembly.complain(["lifecycle", name], (error as AppcoreError).message);
    }
  }
  const refuse = (name: string, expectation: string, purpose: string): void =>
    assembly.complain([name], `Expected ${expectation}. ${reservedFor(name, purpose)}`);
  if (!isTable(config.lifecycle ?? {})) refuse("lifecycle", "a table", "the app's deadlines");
  if (!isTable(config.locations ?? {})) refuse("locations", "a table", "the app's folders");
  if (isTable(config.secretKeys)) refuse("secretKeys", "an array of keys", "the keys to mask");
}
