import { h, render } from "preact";
import { formatKey } from "../../machines/config/keys.js";
import type { ReportData } from "../../src/inspect/stream/collectReport.js";
import { Recording } from "../model/Recording.js";
import { REPORT_ELEMENT } from "../pageHtml.js";
import { adoptStyles } from "../view/adoptStyles.js";
import { View } from "../view/View.js";
import { downloadReport, fetchExplanation, followStream } from "./connection.js";

const NOT_SET = { value: undefined, source: undefined, overridden: [] };

// The live page and a report run this same script. A report has its data in the page.
const saved = document.getElementById(REPORT_ELEMENT)?.textContent;
const recording = saved
  ? openReport(JSON.parse(saved) as ReportData)
  : new Recording(fetchExplanation);
const main = document.querySelector("main")!;

adoptStyles(document);
main.textContent = "Waiting for the app to answer.";
const stopWaiting = recording.subscribe(showView);
if (saved) showView();
else void followStream(recording);

function showView(): void {
  if (!recording.apps.size) return;
  stopWaiting();
  const onSave = saved ? undefined : () => downloadReport(recording.root.name);
  main.replaceChildren();
  render(h(View, { recording, onDraw: showTitle, onSave }), main);
}

function showTitle(): void {
  const { root, isLost } = recording;
  const word = isLost ? "not heard from" : recording.healthOf(root).word;
  document.title = `${word} · ${root.name} · appcore`;
}

/** The recording that a report holds. */
function openReport({ events, explanations }: ReportData): Recording {
  const keysOf = new Map(explanations.map(([app, keys]) => [app, new Map(keys)]));
  const recording = new Recording(
    async (app, path) => keysOf.get(app)?.get(formatKey(path)) ?? NOT_SET,
  );
  for (const event of events) recording.take(event);
  recording.setLink("saved");
  return recording;
}
