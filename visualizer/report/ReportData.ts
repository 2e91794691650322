import type { Explanation } from "../../src/config/Origins.js";
import type { StreamEvent } from "../../src/inspect/stream/StreamEvent.js";

/** All that a report holds of an app. It is masked. */
export interface ReportData {
  events: StreamEvent[];
  /** For each app's id, the explanation of each of its keys. */
  explanations: [app: string, keys: [key: string, explanation: Explanation][]][];
}

/** The id of the element in which a report keeps its data, as JSON. */
export const REPORT_ELEMENT = "report";
