import { formatKey } from "../../machines/config/keys.js";
import { Recording } from "../model/Recording.js";
import type { ReportData } from "../report/ReportData.js";

const NOT_SET = { value: undefined, source: undefined, overridden: [] };

/** The recording that a report holds. */
export function openReport({ events, explanations }: ReportData): Recording {
  const keysOf = new Map(explanations.map(([app, keys]) => [app, new Map(keys)]));
  const recording = new Recording(
    async (app, path) => keysOf.get(app)?.get(formatKey(path)) ?? NOT_SET,
  );
  for (const event of events) recording.take(event);
  recording.setLink("saved");
  return recording;
}
