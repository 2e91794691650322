import { assertCallback } from "../../../machines/AppcoreError.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf, type AppView } from "../../app/api/AppView.js";
import type { Entry } from "../../app/base/Journal.js";
import { Masker } from "../../secrets/Masker.js";
import { JournalTranslator } from "./JournalTranslator.js";
import { shield } from "./shield.js";
import type { StreamEvent } from "./StreamEvent.js";

/** How many secrets may pile up, as from a token that rotates, before old ones are forgotten. */
const SECRETS_SLACK = 10_000;

/**
 * Streams what an app and its sub-apps do, masked and JSON-safe. The listener first gets each
 * app's chart, history and present state, before this returns. Returns the remover.
 */
export function observe(app: AnyApp, listener: (event: StreamEvent) => unknown): () => void {
  const root = viewOf(app);
  assertCallback(listener, "observe");
  const secrets = new Set<string>();
  const deliver = shield(root, listener);
  root.secrets.teachFamily(new Masker(secrets));
  const followed = new Map<AppView, { translator: JournalTranslator; unsubscribe: () => void }>();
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
    root.secrets.teachFamily(new Masker(secrets));
    secretsLimit = secrets.size + SECRETS_SLACK;
  }

  function follow(top: AppView, topParent: AppView | undefined): StreamEvent[] {
    const parents = new Map([[top, topParent]]);
    for (const [view] of parents) {
      if (followed.has(view)) {
        parents.delete(view);
        continue;
      }
      const translator = new JournalTranslator(view, secrets);
      const onEntry = (entry: Entry): void => {
        if (secrets.size > secretsLimit) forgetOldSecrets();
        const mounted = entry.what.type === "mount" ? follow([...view.children].at(-1)!, view) : [];
        send([...translator.live(entry), ...mounted]);
      };
      followed.set(view, { translator, unsubscribe: view.journal.subscribe(onEntry) });
      for (const child of view.children) parents.set(child, view);
    }
    // Only now is every secret of the family known, so only now may any of them speak.
    return [...parents].flatMap(([view, parent]) => followed.get(view)!.translator.catchUp(parent));
  }

  send(follow(root, undefined));
  return () => {
    for (const { unsubscribe } of followed.values()) unsubscribe();
    followed.clear();
  };
}
