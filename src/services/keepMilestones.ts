import { diff } from "../../machines/config/diff.js";
import { EMPTY, type Table } from "../../machines/config/Table.js";
import type { AppControl } from "../app/api/AppControl.js";
import type { JournalEvent } from "../app/base/JournalEvent.js";

/**
 * Has the journal keep each service's first event of each kind for good, such as its first failed
 * check and its first recovery. However long a check goes on failing, it cannot push those out.
 */
export function keepMilestones(control: AppControl): void {
  const { journal, secrets } = control;
  const seen = new Set<string>();
  let keptConfig: Table = EMPTY;

  /** An error that is kept may quote a secret, long after the history has lost that setting. */
  function keepSecrets(name: string, table: unknown): void {
    const { config } = control.context;
    for (const { path, after } of diff(keptConfig, config)) secrets.keep(path, after);
    keptConfig = config;
    secrets.keep([name], table);
  }

  journal.isMilestone = (event) => {
    const kind = kindOf(event);
    if (kind === undefined || seen.has(kind)) return false;
    seen.add(kind);
    if (event.type === "service" && "error" in event.status)
      keepSecrets(event.status.name, event.status.table);
    return true;
  };
}

function kindOf(event: JournalEvent): string | undefined {
  if (event.type === "plugin" && event.isService) return `${event.id} ${event.phase}`;
  if (event.type !== "service" || !event.current) return undefined;
  return `${event.cause} ${event.status.state} ${event.status.name}`;
}
