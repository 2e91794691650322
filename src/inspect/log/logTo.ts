import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf } from "../../app/api/AppView.js";
import { observeEach } from "../stream/observe.js";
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
  return observeEach(viewOf(app), "keys", () => new AppLog(write, isWanted));
}
