import { expected } from "../../../machines/AppcoreError.js";

const LEVELS = ["debug", "info", "warn", "error"] as const;

export type Level = (typeof LEVELS)[number];

/** Anything with pino's four methods, such as pino itself or `console`. */
export type Logger = Record<Level, (fields: object, message: string) => unknown>;

/** One call of a logger. pino keeps the fields `name`, `time`, `level` and `msg` for itself. */
export interface LogRecord {
  level: Level;
  message: string;
  fields: object;
}

/** Throws unless the value is a logger. `where` names the argument or option. */
export function checkLogger(value: unknown, where: string): Logger {
  const isLogger = LEVELS.every(
    (level) => typeof (value as Partial<Logger>)?.[level] === "function",
  );
  if (isLogger) return value as Logger;
  const what = `an object with the methods debug, info, warn and error as ${where}`;
  throw expected("APPCORE_INVALID_ARGUMENT", what, value);
}
