import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { AppcoreError, expected } from "../../machines/AppcoreError.js";
import type { AnyApp } from "../../src/app/api/AppTypes.js";
import { viewOf, type AppView } from "../../src/app/api/AppView.js";
import { reportHtml } from "./reportHtml.js";
import { writeAtomically } from "./writeAtomically.js";

/**
 * Writes the visualizer with the app's history as one HTML file that opens offline.
 * Rejects with `APPCORE_REPORT_FAILED` if the file cannot be written. The app gets no error.
 */
export async function saveReport(app: AnyApp, file: string | URL): Promise<void> {
  writeReport(viewOf(app), reportPath(file, "saveReport"));
}

/** Throws `APPCORE_REPORT_FAILED`, whatever goes wrong. */
export function writeReport(view: AppView, file: string): void {
  try {
    writeAtomically(file, reportHtml(view));
  } catch (cause) {
    const message = `The report could not be written to ${file}: ${view.secrets.masker.message(cause)}`;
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
