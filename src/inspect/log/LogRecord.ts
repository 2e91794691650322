import type { Level } from "./Logger.js";

/** One call of a logger. pino keeps the fields `name`, `time`, `level` and `msg` for itself. */
export interface LogRecord {
  level: Level;
  message: string;
  fields: object;
}
