import type { Json } from "../../src/inspect/stream/StreamEvent.js";
import type { AppRecord } from "./AppRecord.js";

/** The last error of a plugin up to `seq`: an error of the app, or one that a service kept to itself. */
export function latestError(
  app: AppRecord,
  name: string,
  seq: number,
): { error?: Json; seq: number; at?: number } | undefined {
  const ofApp = app.errors.findLast((record) => record.plugin === name && record.seq <= seq);
  const withErrors = app.services.entriesUpTo(name, seq).filter((entry) => "error" in entry);
  // Later entries repeat the error, so the entry of the failure itself has the true time.
  const ofService = withErrors.findLast(({ cause }) => cause.endsWith(".failed")) ?? withErrors[0];
  return ofApp && ofApp.seq > (ofService?.seq ?? 0) ? ofApp : ofService;
}
