import { AppcoreError } from "./AppcoreError.js";
import { own, type Table } from "./config/Table.js";

/** A number of milliseconds, or a text such as "500ms", "30s", "2m" or "1h". */
export type Duration = number | `${number}${"ms" | "s" | "m" | "h"}`;

/** The keys under `lifecycle`. Each is a duration. */
export const TIMEOUTS = [
  "startTimeout",
  "stopTimeout",
  "drainDelay",
  "shutdownTimeout",
  "retireTimeout",
] as const;

/** Timers treat anything longer than this, about 25 days, as 1 ms. */
export const LONGEST_TIMER = 2 ** 31 - 1;

const UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

/** The milliseconds in a duration, or undefined if the value is not a duration. */
export function parseDuration(value: unknown): number | undefined {
  if (typeof value === "number") return value >= 0 ? value : undefined;
  if (typeof value !== "string") return undefined;
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?(ms|s|m|h)$/.exec(value.trim()) ?? [];
  // Rounded, because 1.1 * 1000 is not 1100 in floating point.
  return unit ? Math.round(Number(amount) * UNITS[unit as keyof typeof UNITS]) : undefined;
}

/** A deadline in milliseconds, or undefined for none: unset, null, 0 and Infinity all mean none. */
export function toTimeout(value: unknown, key: string): number | undefined {
  if (value === undefined || value === null) return undefined;
  const ms = parseDuration(value);
  if (ms === undefined) {
    throw new AppcoreError(
      "APPCORE_INVALID_VALUE",
      `${key} must be a number of milliseconds, a text such as "500ms", "30s" or "2m", or 0 for none.`,
      { key },
    );
  }
  return ms > 0 && ms <= LONGEST_TIMER ? ms : undefined;
}

/** One of the durations under `lifecycle`. Throws if it is not a duration. */
export function readTimeout(config: Table, name: (typeof TIMEOUTS)[number]): number | undefined {
  const value = own(config.lifecycle, name);
  return value === undefined ? value : toTimeout(value, `lifecycle.${name}`);
}

/** Refuses a config whose deadlines could not be kept. */
export function checkTimeouts(config: Table): Table {
  for (const name of TIMEOUTS) readTimeout(config, name);
  return config;
}
