import { resolve } from "node:path";
import { pipeline } from "node:stream";
import { reportHtml } from "../../../visualizer/report/reportHtml.js";
import { writeReport } from "../../../visualizer/report/saveReport.js";
import type { AppSource } from "../../../visualizer/server/answer.js";
import { servePage } from "../../../visualizer/server/servePage.js";
import { portOf, UsageError, type Call } from "../parseCall.js";
import { print } from "../terminal.js";
import { findProcess } from "./RunningProcess.js";

/** `appcore visualize --running`. It outlasts the process, so that the page can say that it is gone. */
export async function serveRunning(call: Call): Promise<void> {
  const port = portOf(call);
  const running = await findProcess(call);
  const { name, pid } = await running.ask("status");
  const source: AppSource = {
    // If either side fails, both are closed, and the page connects again.
    stream: (response) => void pipeline(running.send({ ask: "stream" }), response, () => {}),
    explain: (app, path) => running.ask("explain", { app, path }),
    report: () => running.ask("report"),
  };
  print(`Visualizer: ${(await servePage(source, port)).url}`);
  print(
    `It shows ${name} (pid ${pid}). Ctrl-C ends this command, and leaves that process running.`,
  );
}

/** `appcore report [FILE]` */
export async function report(call: Call): Promise<void> {
  const { operand: file } = call;
  if (file === undefined && process.stdout.isTTY)
    throw new UsageError("The report is HTML. Name a file for it: appcore report FILE.");
  const data = await (await findProcess(call)).ask("report");
  if (file === undefined) process.stdout.write(reportHtml(data));
  else writeReport(data, resolve(file));
}
