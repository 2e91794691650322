import { h, render } from "preact";
import { formatKey, type Path } from "../../machines/config/keys.js";
import type { Explanation } from "../../src/config/Origins.js";
import type { ReportData } from "../../src/inspect/stream/collectReport.js";
import { Recording } from "../model/Recording.js";
import { adoptStyles } from "../view/adoptStyles.js";
import { TICK, View } from "../view/View.js";
import { followStream } from "./followStream.js";

const NOT_SET = { value: undefined, source: undefined, overridden: [] };

// The live page and a report run this same script. A report has its data in the page.
const main = document.querySelector("main")!;
const saved = document.getElementById("report")?.textContent;
adoptStyles(document);
if (saved) showReport(JSON.parse(saved) as ReportData);
else void showLive();

function showReport({ events, explanations }: ReportData): void {
  const keysOf = new Map(explanations.map(([app, keys]) => [app, new Map(keys)]));
  const recording = new Recording(
    async (app, path) => keysOf.get(app)?.get(formatKey(path)) ?? NOT_SET,
  );
  for (const event of events) recording.take(event);
  recording.setLink("saved");
  showTitle(recording);
  render(h(View, { recording }), main);
}

async function showLive(): Promise<void> {
  const recording = new Recording(fetchExplanation);
  const view = () => h(View, { recording, onSave: () => downloadReport(recording.root.name) });
  const draw = () => render(recording.apps.size ? view() : "Waiting for the app to answer.", main);
  const timer = setInterval(draw, TICK);
  // The title cannot wait for the timer, which a hidden tab runs only once a minute.
  await followStream(recording, () => recording.apps.size && showTitle(recording));
  clearInterval(timer);
  draw();
}

function showTitle(recording: Recording): void {
  const { root, isLost } = recording;
  const word = isLost ? "not heard from" : recording.healthOf(root).word;
  document.title = `${word} · ${root.name} · appcore`;
}

async function fetchExplanation(app: string, path: Path): Promise<Explanation | undefined> {
  const query = new URLSearchParams({ app, key: formatKey(path) });
  const response = await fetch(`/explain${location.search}&${query}`);
  return response.ok ? ((await response.json()) as Explanation) : undefined;
}

function downloadReport(appName: string): void {
  const link = document.createElement("a");
  link.href = `/report${location.search}`;
  link.download = `${appName}-report.html`;
  link.click();
}
