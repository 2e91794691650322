import type { AppView } from "../../app/api/AppView.js";
import type { RefreshJournalEvent } from "../../app/base/JournalEvent.js";
import type { ServiceStatus } from "../../app/base/ServiceStatus.js";
import { quoteName } from "../../app/lifecycle/describeLocks.js";

/** A report lists this many, and counts the rest. */
const MAX_LISTED = 10;

/** What was unwell or unfinished when a failure came, in masked lines. It is often the real cause. */
export function describeServices(root: AppView): string {
  const lines = [...root.family()].flatMap((view) => {
    const where = view === root ? "" : `In sub-app ${quoteName(view.name, view.secrets.masker)}: `;
    return [...unwellServices(view), ...unfinishedChanges(view)].map((line) => where + line);
  });
  const more = lines.length - MAX_LISTED;
  const shown = more > 0 ? [...lines.slice(0, MAX_LISTED), `${more} more`] : lines;
  return shown.length ? `\nMeanwhile:${shown.map((line) => `\n  - ${line}`).join("")}` : "";
}

/** Those that are optional or restarting. Any other's failure has a report of its own. */
function unwellServices({ services, secrets: { masker } }: AppView): string[] {
  return [...services.values()].flatMap(({ status }) => {
    const { name, optional, instance, state, health, error } = status;
    const isRestarting = instance > 1 && (state === "starting" || state === "retrying");
    if (!("error" in status) || health === "up" || !(optional || isRestarting)) return [];
    const subject = `${optional ? "Optional service" : "Service"} ${quoteName(name, masker)}`;
    return `${subject} is ${isRestarting ? "restarting" : state}: ${masker.message(error)}`;
  });
}

function unfinishedChanges({ journal, secrets: { masker } }: AppView): string[] {
  const changes = new Map<number, RefreshJournalEvent>();
  const oldInstances = new Map<string, ServiceStatus>();
  for (const { event } of journal.latest()) {
    if (event.type === "refresh") changes.set(event.id, event);
    if (event.type === "service" && !event.current)
      oldInstances.set(`${event.status.instance} ${event.status.name}`, event.status);
  }

  const lines: string[] = [];
  for (const { kind, roots, state, tries, failed, error } of changes.values()) {
    if (state === "done" || state === "retiring") continue;
    const subject = `The ${kind} of ${roots.map((name) => quoteName(name, masker)).join(", ")}`;
    lines.push(
      failed === undefined
        ? `${subject} is under way`
        : `${subject} has failed at try ${tries}: ${masker.message(error)}`,
    );
  }
  for (const { name, state, waitingFor } of oldInstances.values()) {
    if (state !== "stopping" || !waitingFor?.length) continue;
    lines.push(
      `An old instance of service ${quoteName(name, masker)} is waiting for: ${waitingFor.join("; ")}`,
    );
  }
  return lines;
}
