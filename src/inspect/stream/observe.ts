import { assertCallback } from "../../../machines/AppcoreError.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf, type AppView } from "../../app/api/AppView.js";
import type { Entry } from "../../app/base/Journal.js";
import { AppStream } from "./AppStream.js";
import type { Detail } from "./maskEvent.js";
import { inOrder, shield } from "./shield.js";
import type { EventOf, StreamEvent } from "./StreamEvent.js";

/** Reads the events of one app. What it throws, or rejects with, does not reach the app. */
export interface AppReader {
  read(event: StreamEvent): unknown;
  /** No more events will come: a parent has forgotten the app, or the remover was called. */
  close?(at: number): void;
}

type Delivery = () => unknown;

/**
 * Streams what an app and its sub-apps do, masked and JSON-safe. The listener first gets each
 * app's chart, history and present state, before this returns. Returns the remover.
 */
export function observe(app: AnyApp, listener: (event: StreamEvent) => unknown): () => void {
  const view = viewOf(app);
  assertCallback(listener, "observe");
  return observeEach(view, "values", () => ({ read: (event) => listener(event) }));
}

/** Like `observe`, with one reader for each app. It is made for that app's first event, and gets that too. */
export function observeEach<Reader extends AppReader>(
  root: AppView,
  detail: Detail,
  open: (view: AppView, parent: Reader | undefined, first: EventOf<"app">) => Reader,
): () => void {
  const deliver = inOrder(shield(root, (delivery: Delivery) => delivery()));
  const followed = new Map<string, { view: AppView; unsubscribe: () => void }>();
  const readers = new WeakMap<AppView, Reader>();

  function deliveriesOf(view: AppView, events: StreamEvent[]): Delivery[] {
    return events.map((event) => () => {
      if (!followed.size) return;
      if (event.type === "app") readers.set(view, open(view, readers.get(view.parent!), event));
      return readers.get(view)?.read(event);
    });
  }

  function follow(view: AppView): Delivery[] {
    const stream = new AppStream(view, detail);
    const opening = stream.open(view === root ? undefined : view.parent);
    const unsubscribe = view.journal.subscribe((entry) =>
      deliver([...deliveriesOf(view, stream.next(entry)), ...followFamily(view, entry)]),
    );
    followed.set(view.id, { view, unsubscribe });
    return deliveriesOf(view, opening);
  }

  /** A sub-app comes and goes with all that is mounted in it. */
  function followFamily(parent: AppView, { event, at }: Entry): Delivery[] {
    if (event.type === "unmount") return forget(followed.get(event.child)?.view.family() ?? [], at);
    if (event.type !== "mount") return [];
    const child = [...parent.children].findLast(({ id }) => id === event.child)!;
    return [...child.family()].flatMap(follow);
  }

  function forget(views: Iterable<AppView>, at: number): Delivery[] {
    return [...views].reverse().map((view) => {
      followed.get(view.id)?.unsubscribe();
      followed.delete(view.id);
      return () => readers.get(view)?.close?.(at);
    });
  }

  deliver([...root.family()].flatMap(follow));
  return () => {
    const views = Array.from(followed.values(), ({ view }) => view);
    deliver(forget(views, Date.now()));
  };
}
