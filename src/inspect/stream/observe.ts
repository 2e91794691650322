import { assertCallback } from "../../../machines/AppcoreError.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf, type AppView } from "../../app/api/AppView.js";
import type { Entry } from "../../app/base/Journal.js";
import { AppStream, type Detail } from "./AppStream.js";
import { shield } from "./shield.js";
import type { StreamEvent } from "./StreamEvent.js";

/**
 * Streams what an app and its sub-apps do, masked and JSON-safe. The listener first gets each
 * app's chart, history and present state, before this returns. Returns the remover.
 */
export function observe(app: AnyApp, listener: (event: StreamEvent) => unknown): () => void {
  return observeIn("values", app, listener);
}

/** `observe`, with the given detail. */
export function observeIn(
  detail: Detail,
  app: AnyApp,
  listener: (event: StreamEvent) => unknown,
): () => void {
  const root = viewOf(app);
  assertCallback(listener, "observe");
  const deliver = shield(root, listener);
  /** The remover of the subscription to each app. */
  const followed = new Map<AppView, () => void>();
  const queue: StreamEvent[] = [];

  /** Queued, so that a listener which acts on the app still gets events in order. */
  function send(events: StreamEvent[]): void {
    const busy = queue.length > 0;
    for (const event of events) queue.push(event);
    if (busy) return;
    for (const event of queue) if (followed.size) deliver(event);
    queue.length = 0;
  }

  /** Subscribes to an app and all that is mounted in it, and returns their opening events. */
  function follow(top: AppView, topParent: AppView | undefined): StreamEvent[] {
    const parents = new Map([[top, topParent]]);
    const openings: StreamEvent[][] = [];
    for (const [view, parent] of parents) {
      if (followed.has(view)) continue;
      const stream = new AppStream(view, detail);
      const onEntry = (entry: Entry): void => {
        const mounted =
          entry.event.type === "mount" ? follow([...view.children].at(-1)!, view) : [];
        if (entry.event.type === "unmount") forgetUnmounted();
        send([...stream.next(entry), ...mounted]);
      };
      openings.push(stream.open(parent));
      followed.set(view, view.journal.subscribe(onEntry));
      for (const child of view.children) parents.set(child, view);
    }
    return openings.flat();
  }

  function forgetUnmounted(): void {
    const family = root.family();
    for (const [view, unsubscribe] of followed) {
      if (family.has(view)) continue;
      unsubscribe();
      followed.delete(view);
    }
  }

  send(follow(root, undefined));
  return () => {
    for (const unsubscribe of followed.values()) unsubscribe();
    followed.clear();
  };
}
