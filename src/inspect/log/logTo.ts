import type { AnyApp } from "../../app/api/AppTypes.js";
import { observe } from "../stream/observe.js";
import type { StreamEvent } from "../stream/StreamEvent.js";
import { AppLog } from "./AppLog.js";
import { toLogWriter, type Logger, type LogWriter } from "./Logger.js";

/**
 * Writes what an app and its sub-apps do to a logger, masked, from the beginning of their history.
 * Returns the remover.
 */
export function logTo(app: AnyApp, logger: Logger): () => void {
  return logStream(app, toLogWriter(logger, "the logger of logTo()"), () => true);
}

/** The same for only some of the events. */
export function logStream(
  app: AnyApp,
  write: LogWriter,
  isWanted: (event: StreamEvent) => boolean,
): () => void {
  const logs = new Map<string, AppLog>();
  return observe(app, (event) => {
    if (event.type === "app") logs.set(event.app, new AppLog(event));
    const log = logs.get(event.app)!;
    const record = isWanted(event) ? log.recordOf(event) : undefined;
    if (!record) return undefined;
    const fields = { app: log.name, event: event.type, at: event.at, ...record.fields };
    // Returned, so that `observe` deals with a rejection as it does with a throw.
    return write({ ...record, fields });
  });
}
