import type { AppView } from "../../app/api/AppView.js";
import type { Entry } from "../../app/base/Journal.js";
import type { Masker } from "../../secrets/Masker.js";
import { maskEvent } from "./maskEvent.js";
import { copyJson, putJson } from "./putJson.js";
import type { JsonTable, StreamEvent } from "./StreamEvent.js";

export function eventOf(view: AppView, { seq, at, event }: Entry, masker: Masker): StreamEvent {
  return { ...maskEvent(event, masker), app: view.id, seq, at };
}

/** All that an app's journal still has, with a `gap` for what it dropped. `config` is the present. */
export function replayHistory(view: AppView, masker: Masker, config: JsonTable): StreamEvent[] {
  const entries = view.journal.latest();
  const start = view.journal.start().map((entry) => eventOf(view, entry, masker));
  const latest = entries.map((entry) => eventOf(view, entry, masker));
  const [first] = entries;
  const dropped = first ? first.seq - 1 - start.length : 0;
  if (!first || !dropped) return [...start, ...latest];
  const gap = { type: "gap", dropped, config: undo(latest, config) } as const;
  return [...start, { ...gap, app: view.id, at: first.at }, ...latest];
}

/** The journal holds no copy of the config at the gap, so it is found by undoing what followed. */
function undo(events: readonly StreamEvent[], present: JsonTable): JsonTable {
  const config = copyJson(present);
  for (const event of events.toReversed()) {
    if (event.type !== "config") continue;
    for (const { path, before } of event.changes) putJson(config, path, before);
  }
  return config;
}
