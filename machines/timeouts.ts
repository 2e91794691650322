import { AppcoreError } from "./AppcoreError.js";
import { own, type Table } from "./config/Table.js";

export const TIMEOUTS = ["startTimeout", "stopTimeout"] as const;

/** Timers treat anything longer than this, about 25 days, as 1 ms. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** A deadline in milliseconds, or undefined for none: unset, null, 0 and Infinity all mean none. */
export function toTimeout(value: unknown, key: string): number | undefined {
  if (value === undefined || value === null) return undefined;
  if (typeof value !== "number" || !(value >= 0)) {
    throw new AppcoreError(
      "APPCORE_INVALID_VALUE",
      `${key} must be a number of milliseconds, or 0 for no deadline.`,
      { key },
    );
  }
  return value > 0 && value <= LONGEST_TIMER ? value : undefined;
}

/** One of the deadlines under `lifecycle`. Throws if it is not a duration. */
export function readTimeout(config: Table, name: (typeof TIMEOUTS)[number]): number | undefined {
  const value = own(config.lifecycle, name);
  return value === undefined ? value : toTimeout(value, `lifecycle.${name}`);
}

/** Refuses a config whose deadlines could not be kept. */
export function checkTimeouts(config: Table): Table {
  for (const name of TIMEOUTS) readTimeout(config, name);
  return config;
}
