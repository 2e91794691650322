import type { AppRecord } from "../model/AppRecord.js";
import type { Moment } from "../model/events.js";

/** What every card shows: one app at one moment. */
export interface Scene {
  app: AppRecord;
  /** The present, or the entry selected in the log. The present's `seq` is infinite. */
  moment: Moment;
  past: boolean;
  /** The app's time now, whatever the moment. */
  now: number;
}
