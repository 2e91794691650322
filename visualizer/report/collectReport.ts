import type { AppView } from "../../src/app/api/AppView.js";
import { observe } from "../../src/inspect/stream/observe.js";
import type { StreamEvent } from "../../src/inspect/stream/StreamEvent.js";
import { explainShownKey } from "../explainShownKey.js";
import { AppRecord } from "../model/AppRecord.js";
import { configRows } from "../model/configRows.js";
import type { ReportData } from "./ReportData.js";

/** The history of an app and its sub-apps, and the source of each key that the viewer will list. */
export function collectReport(view: AppView): ReportData {
  const events: StreamEvent[] = [];
  const stopObserving = observe(view.app, (event) => events.push(event));
  stopObserving();

  const apps = new Map<string, AppRecord>();
  for (const event of events) {
    if (event.type === "app") apps.set(event.app, new AppRecord(event));
    else apps.get(event.app)!.take(event);
  }
  const explanations: ReportData["explanations"] = Array.from(apps, ([id, app]) => [
    id,
    configRows(app, undefined).map(({ key, path }) => [key, explainShownKey(view, id, path)!]),
  ]);
  return { events, explanations };
}
