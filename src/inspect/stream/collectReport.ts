import { formatKey, type Path } from "../../../machines/config/keys.js";
import { merge } from "../../../machines/config/merge.js";
import { isList, isTable } from "../../../machines/config/Table.js";
import type { AppView } from "../../app/api/AppView.js";
import type { Explanation } from "../../config/Origins.js";
import { explainShownKey } from "./explainShownKey.js";
import { observe } from "./observe.js";
import type { StreamEvent } from "./StreamEvent.js";

/** All that a report holds of an app. It is masked, and safe for `JSON.stringify`. */
export interface ReportData {
  events: StreamEvent[];
  /** For each app's id, the explanation of each of its keys. */
  explanations: [app: string, keys: [key: string, explanation: Explanation][]][];
}

/** The history of an app and its sub-apps, and the source of each of their keys. */
export function collectReport(view: AppView): ReportData {
  const events: StreamEvent[] = [];
  const stopObserving = observe(view.app, (event) => events.push(event));
  stopObserving();

  const explanations: ReportData["explanations"] = events
    .filter((event) => event.type === "snapshot")
    .map(({ app, config, builtIn }) => [
      app,
      pathsIn(merge(config, [builtIn], true)).map((path) => [
        formatKey(path),
        explainShownKey(view, app, path)!,
      ]),
    ]);
  return { events, explanations };
}

/** The path of all that lies within a value. */
export function pathsIn(value: unknown, path: Path = []): Path[] {
  if (!isTable(value) && !isList(value)) return [];
  return Object.entries(value).flatMap(([name, inner]) => {
    const innerPath = [...path, name];
    return [innerPath, ...pathsIn(inner, innerPath)];
  });
}
