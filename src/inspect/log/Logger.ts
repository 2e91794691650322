import { expected } from "../../../machines/AppcoreError.js";
import { isTable } from "../../../machines/config/Table.js";
import { printable } from "../../secrets/printable.js";

const LEVELS = ["debug", "info", "warn", "error"] as const;

export type Level = (typeof LEVELS)[number];

/** Anything with pino's four methods, such as pino itself or `console`. Or a winston logger. */
export type Logger = Record<Level, (fields: object, message: string) => unknown>;

/** One call of a logger. pino keeps the fields `name`, `time`, `level` and `msg` for itself. */
export interface LogRecord {
  level: Level;
  message: string;
  fields: Record<string, unknown>;
}

/** Gives a record to a logger, and returns what the logger does. */
export type LogWriter = (record: LogRecord) => unknown;

/** The members by which we recognise a winston logger. Its methods take the message first. */
interface Winston {
  transports: unknown;
  log(entry: object): unknown;
}

type Inspect = (value: unknown, options: object) => string;

/** Throws unless the value is a logger. `where` names the argument or option. */
export function toLogWriter(value: unknown, where: string): LogWriter {
  const logger = value as Logger & Partial<Winston>;
  if (!LEVELS.every((level) => typeof logger?.[level] === "function")) {
    const what = `an object with the methods debug, info, warn and error as ${where}`;
    throw expected("APPCORE_INVALID_ARGUMENT", what, value);
  }
  return (record) => {
    const { level } = record;
    const [message, fields] = [printable(record.message), withWholeError(record.fields)];
    // One entry, because winston drops separate fields if the message holds a `%s`.
    if (logger.transports && logger.log && "level" in logger)
      return logger.log({ ...fields, level, message });
    return logger[level](fields, message);
  };
}

/** Node's console prints only two levels of an object, and the cause of an error lies deeper. */
function withWholeError(fields: LogRecord["fields"]): object {
  const { error } = fields;
  if (!isTable(error)) return fields;
  const value = (_: number, options: object, inspect: Inspect): string =>
    inspect(error, { ...options, depth: null });
  const whole = Object.defineProperty({ ...error }, Symbol.for("nodejs.util.inspect.custom"), {
    value,
  });
  return { ...fields, error: whole };
}
