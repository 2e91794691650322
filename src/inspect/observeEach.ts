import type { AnyApp } from "../app/api/AppTypes.js";
import type { Detail } from "./stream/AppStream.js";
import { observeIn } from "./stream/observe.js";
import type { EventOf, StreamEvent } from "./stream/StreamEvent.js";

interface Readers<Reader> {
  detail?: Detail;
  /** Makes the reader of one app. */
  open(event: EventOf<"app">, parent: Reader | undefined): Reader;
  /** Gets each event of that app, the first too. `observe` deals with a throw or a rejection. */
  read(reader: Reader, event: StreamEvent): unknown;
  /** No more events will come: a parent has forgotten the app, or the remover was called. */
  close?(reader: Reader, at: number): void;
}

/** Like `observe`, with one reader for each app, which is dropped along with its app. */
export function observeEach<Reader>(app: AnyApp, readers: Readers<Reader>): () => void {
  const open = new Map<string | undefined, { reader: Reader; children: Set<string> }>();

  function close(id: string, at: number): void {
    const entry = open.get(id);
    if (!entry) return;
    open.delete(id);
    for (const child of entry.children) close(child, at);
    readers.close?.(entry.reader, at);
  }

  const remove = observeIn(readers.detail ?? "values", app, (event) => {
    if (event.type === "app") {
      const parent = open.get(event.parent);
      parent?.children.add(event.app);
      open.set(event.app, { reader: readers.open(event, parent?.reader), children: new Set() });
    }
    const entry = open.get(event.app);
    if (event.type === "unmount" && entry?.children.delete(event.child))
      close(event.child, event.at);
    return entry && readers.read(entry.reader, event);
  });
  return () => {
    remove();
    close(app.id, Date.now());
  };
}
