import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { AppcoreError, expected } from "../../machines/AppcoreError.js";
import type { AnyApp } from "../../src/app/api/AppTypes.js";
import { viewOf } from "../../src/app/api/AppView.js";
import { collectReport, type ReportData } from "../../src/inspect/stream/collectReport.js";
import { reportHtml } from "./reportHtml.js";

/**
 * Writes the visualizer with the app's history as one HTML file that opens offline.
 * Rejects with `APPCORE_REPORT_FAILED` if the file cannot be written. The app gets no error.
 */
export async function saveReport(app: AnyApp, file: string | URL): Promise<void> {
  writeReport(collectReport(viewOf(app)), reportPath(file, "saveReport"));
}

/** Throws `APPCORE_REPORT_FAILED`, whatever goes wrong. */
export function writeReport(report: ReportData, file: string): void {
  try {
    writeAtomically(file, reportHtml(report));
  } catch (cause) {
    const message = `The report could not be written to ${file}: ${(cause as Error).message}`;
    throw new AppcoreError("APPCORE_REPORT_FAILED", message, { file, cause });
  }
}

/** Checks the file that `method` was given, and makes its path absolute. */
export function reportPath(file: unknown, method: string): string {
  if (file instanceof URL && file.protocol === "file:") return fileURLToPath(file);
  if (typeof file === "string" && file) return resolve(file);
  const what = `a path that is not empty, or a file: URL, for ${method}()`;
  throw expected("APPCORE_INVALID_ARGUMENT", what, file);
}

/**
 * Writes a file that only its owner can read, and makes its folder. A reader sees the old file or
 * the whole new one. It is synchronous so that it can be done while the process exits.
 */
function writeAtomically(file: string, text: string): void {
  // The rename would replace a device such as /dev/null.
  if (fs.statSync(file, { throwIfNoEntry: false })?.isFile() === false) {
    throw new Error("it exists, and is not a regular file");
  }
  fs.mkdirSync(dirname(file), { recursive: true });
  const temporary = join(dirname(file), `.appcore-${randomBytes(8).toString("hex")}.tmp`);
  try {
    fs.writeFileSync(temporary, text, { flag: "wx", mode: 0o600, flush: true });
    fs.renameSync(temporary, file);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}
