import type { AnyApp } from "../../src/app/api/AppTypes.js";
import { problemsOf, viewOf, type AppView } from "../../src/app/api/AppView.js";
import { RUNS_IN_ANY_STATE } from "../../src/app/api/use.js";
import { collectReport } from "../../src/inspect/stream/collectReport.js";
import { reportPath, writeReport } from "./saveReport.js";

/** What must be written if the process ends before an app has cleaned up. */
const dueAtExit = new Set<() => void>();

/**
 * A plugin that saves a report when a start has failed and rolled back, or when the app stops after
 * an error. A failure to write it is a warning.
 */
export function reportFailures(file: string | URL): (app: AnyApp) => void {
  const path = reportPath(file, "reportFailures");
  const plugin = function reportFailures(app: AnyApp): void {
    watchForFailure(viewOf(app), path);
  };
  return Object.assign(plugin, { [RUNS_IN_ANY_STATE]: true });
}

function watchForFailure(view: AppView, path: string): void {
  function saveIfFailed(): void {
    if (![...view.family()].some(({ context }) => context.errors.length)) return;
    try {
      writeReport(collectReport(view), path);
    } catch (error) {
      // `emitWarning` would wait for the next tick, which an exiting process does not have.
      process.emit("warning", error as Error);
    }
  }

  let isDue = false;
  /** Saves once the cleanup is over, or at the exit if that comes first, as in a crash. */
  function saveAfterCleanup(): void {
    if (isDue) return;
    isDue = true;
    const cancel = atExit(saveIfFailed);
    void view.shutdown.cleanedUp.then(() => {
      isDue = false;
      cancel();
      saveIfFailed();
    });
  }

  // The app now notes a slow start or stop, for the report's history.
  problemsOf(view);
  saveAfterCleanup();
  // A hook of the last state may still fail after the cleanup.
  view.journal.subscribe(({ event }) => event.type === "error" && saveAfterCleanup());
}

/** One listener serves every app, since Node warns of a leak at the eleventh. Returns the remover. */
function atExit(write: () => void): () => void {
  if (!dueAtExit.size) process.on("exit", writeAllDue);
  dueAtExit.add(write);
  return () => {
    dueAtExit.delete(write);
    if (!dueAtExit.size) process.off("exit", writeAllDue);
  };
}

function writeAllDue(): void {
  for (const write of dueAtExit) write();
}
