import { createHash } from "node:crypto";
import script from "virtual:page-script";
import type { AppView } from "../../src/app/api/AppView.js";
import { observe } from "../../src/inspect/stream/observe.js";
import type { StreamEvent } from "../../src/inspect/stream/StreamEvent.js";
import { explainShownKey } from "../explainShownKey.js";
import { AppRecord } from "../model/AppRecord.js";
import { configRows } from "../model/configRows.js";
import { pageHtml } from "../pageHtml.js";
import { REPORT_ELEMENT, type ReportData } from "./ReportData.js";

/** The viewer and an app's history in one page, whose own policy forbids it any request. */
export function reportHtml(view: AppView): string {
  // With no "<" in the data, nothing in it can end its element or open a comment.
  const data = JSON.stringify(collectReport(view)).replaceAll("<", "\\u003c");
  // The minifier leaves a NUL in a string of dagre's. An HTML parser would change that character.
  const viewer = script.replaceAll(/<(?=\/script|!--)/gi, "\\x3c").replaceAll("\0", "\\x00");
  const hash = createHash("sha256").update(viewer).digest("base64");
  const policy =
    `default-src 'none'; script-src 'sha256-${hash}'; img-src data:; ` +
    "base-uri 'none'; form-action 'none'";
  return pageHtml({
    head: `<meta http-equiv="content-security-policy" content="${policy}">`,
    scripts:
      `<script type="application/json" id="${REPORT_ELEMENT}">${data}</script>\n` +
      `<script>${viewer}</script>`,
  });
}

/** The history of an app and its sub-apps, and the source of each key that the viewer will list. */
function collectReport(view: AppView): ReportData {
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
