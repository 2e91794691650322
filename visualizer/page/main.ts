import { h, render } from "preact";
import { healthOf } from "../model/healthOf.js";
import { Recording } from "../model/Recording.js";
import { REPORT_ELEMENT, type ReportData } from "../report/ReportData.js";
import { adoptStyles } from "../view/adoptStyles.js";
import { View } from "../view/View.js";
import { downloadReport, fetchExplanation, followStream } from "./connection.js";
import { openReport } from "./openReport.js";

// The live page and a report run this same script. A report has its data in the page.
const saved = document.getElementById(REPORT_ELEMENT)?.textContent;
const recording = saved
  ? openReport(JSON.parse(saved) as ReportData)
  : new Recording(fetchExplanation);

function showTitle(): void {
  const { root } = recording;
  if (!root) return;
  const { status, isUnwell } = healthOf(recording, root);
  document.title = `${isUnwell ? status : root.state} · ${root.name} · appcore`;
}

const onSave = saved ? undefined : () => downloadReport(recording.root!.name);

adoptStyles(document);
render(h(View, { recording, onDraw: showTitle, onSave }), document.querySelector("main")!);
if (!saved) followStream(recording);
