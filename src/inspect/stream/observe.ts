import { assertCallback } from "../../../machines/AppcoreError.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import type { Core } from "../../app/Core.js";
import { coreOf } from "../../app/api/coreOf.js";
import type { Entry } from "../../app/base/Journal.js";
import { maskerOf } from "../../app/maskerOf.js";
import { Masker } from "../../secrets/Masker.js";
import { Narrator } from "./JournalTranslator.js";
import { shield } from "./shield.js";
import type { StreamEvent } from "./StreamEvent.js";

/** How many secrets may pile up, as from a token that rotates, before old ones are forgotten. */
const SECRETS_SLACK = 10_000;

/**
 * Streams what an app and its sub-apps do, masked and JSON-safe. The listener first gets each
 * app's chart, history and present state, before this returns. Returns the remover.
 */
export function observe(app: AnyApp, listener: (event: StreamEvent) => unknown): () => void {
  const root = coreOf(app);
  assertCallback(listener, "observe");
  const secrets = new Set<string>();
  const deliver = shield(listener, maskerOf(root, new Masker(secrets)));
  const followed = new Map<Core, { narrator: Narrator; onEntry: (entry: Entry) => void }>();
  const queue: StreamEvent[] = [];
  let secretsLimit = SECRETS_SLACK;

  /** Queued, so that a listener which acts on the app still gets events in order. */
  function send(events: StreamEvent[]): void {
    const busy = queue.length > 0;
    for (const event of events) queue.push(event);
    if (busy) return;
    for (const event of queue) if (followed.size) deliver(event);
    queue.length = 0;
  }

  function forgetOldSecrets(): void {
    secrets.clear();
    maskerOf(root, new Masker(secrets));
    secretsLimit = secrets.size + SECRETS_SLACK;
  }

  function follow(top: Core, topParent: Core | undefined): StreamEvent[] {
    const parents = new Map([[top, topParent]]);
    for (const [core] of parents) {
      if (followed.has(core)) {
        parents.delete(core);
        continue;
      }
      const narrator = new Narrator(core, secrets);
      const onEntry = (entry: Entry): void => {
        if (secrets.size > secretsLimit) forgetOldSecrets();
        const mounted = entry.what.type === "mount" ? follow(entry.what.child, core) : [];
        send([narrator.live(entry), ...mounted]);
      };
      followed.set(core, { narrator, onEntry });
      core.journal.listeners.add(onEntry);
      for (const child of core.children) parents.set(child, core);
    }
    // Only now is every secret of the family known, so only now may any of them speak.
    return [...parents].flatMap(([core, parent]) => followed.get(core)!.narrator.catchUp(parent));
  }

  send(follow(root, undefined));
  return () => {
    for (const [core, { onEntry }] of followed) core.journal.listeners.delete(onEntry);
    followed.clear();
  };
}
