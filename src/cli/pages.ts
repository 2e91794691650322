import { resolve } from "node:path";
import { pipeline } from "node:stream";
import { reportHtml } from "../../visualizer/report/reportHtml.js";
import { writeReport } from "../../visualizer/report/saveReport.js";
import type { AppSource } from "../../visualizer/server/answer.js";
import { servePage } from "../../visualizer/server/servePage.js";
import { visualize } from "../../visualizer/server/visualize.js";
import { isApp } from "../app/api/coreOf.js";
import { isPort } from "../config/isPort.js";
import { setEntryScript } from "../node/files/findPackage.js";
import { run } from "../node/process/run.js";
import { importModule } from "./importModule.js";
import { UsageError, type Call } from "./parseCall.js";
import { print } from "./terminal.js";
import { findProcess } from "./running/RunningProcess.js";

/** `appcore visualize`. The default port, 0, takes any that is free. */
export function showPage(call: Call): Promise<void> {
  const port = Number(call.flags.port ?? 0);
  if (!isPort(port)) throw new UsageError("--port needs a number from 0 to 65535.");
  return call.isRunning ? serveRunning(call, port) : serveModule(call.operand!, port);
}

/** It stays up until a signal, through a failed or stuck start too. */
async function serveModule(path: string, port: number): Promise<void> {
  setEntryScript(path);
  const app = await (await importModule(path)).default;
  if (!isApp(app)) throw new UsageError(`${path} must export an app by default.`);

  // A stuck start is what people come to look at, so it gets no deadline that it did not ask for.
  app.defaults("lifecycle.startTimeout", 0);
  void run(app, { stayUp: true });
  try {
    print(`Visualizer: ${(await visualize(app, { port })).url}`);
  } catch (error) {
    void app.stop().catch(() => {});
    throw error;
  }
}

/** It outlasts the process, so that the page can say that it is gone. */
async function serveRunning(call: Call, port: number): Promise<void> {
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
