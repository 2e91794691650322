import type { AnyEventObject } from "xstate";
import { formatKey } from "../../../machines/config/keys.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { Mirror } from "./Mirror.js";
import { observeEach } from "../observeEach.js";
import type { JsonTable, ShownActor, ShownService, StreamEvent } from "../stream/StreamEvent.js";

export type ServiceUpdate = ShownService & { cause: string; current: boolean };

export type ActorUpdate = ShownActor & { event?: string; eventFields?: JsonTable };

/** What both inspector protocols report. None of these may throw. */
interface Reporter {
  register(mirror: Mirror): void;
  /** `withSnapshot` if the mirror is worth showing now, and `isRepeat` if the event was told before. */
  app(
    mirror: Mirror,
    event: AnyEventObject,
    how: { withSnapshot: boolean; isRepeat?: boolean },
  ): void;
  /** Something has happened to a service of the mirror's app. */
  service?(mirror: Mirror, update: ServiceUpdate): void;
  /** The same for an actor that one of those has spawned. */
  actor?(mirror: Mirror, update: ActorUpdate): void;
}

/** Inspectors serialize the whole config per snapshot, so past this many, locks go in batches. */
const FEW_LOCKS = 10;

/** Translates the masked stream into an actor's terms: events and snapshots. Returns the remover. */
export function reflect(app: AnyApp, reporter: Reporter): () => void {
  let batch: { mirror: Mirror; type: string; labels: string[] } | undefined;

  function report(mirror: Mirror, event: AnyEventObject, withSnapshot = mirror.live): void {
    reporter.app(mirror, event, { withSnapshot });
  }

  function flush(): void {
    if (!batch) return;
    const { mirror, type, labels } = batch;
    batch = undefined;
    report(mirror, { type, count: labels.length, labels });
  }

  function countLock(mirror: Mirror, entry: StreamEvent & { type: "lock" | "release" }): void {
    // The history may have dropped the taking of a lock whose release it kept.
    const label = entry.type === "lock" ? entry.label : (mirror.held.get(entry.id) ?? "");
    if (batch?.mirror !== mirror || batch.type !== entry.type) flush();
    mirror.apply(entry);
    const opens = !batch;
    (batch ??= { mirror, type: entry.type, labels: [] }).labels.push(label);
    if (mirror.held.size <= FEW_LOCKS) flush();
    else if (opens) queueMicrotask(flush);
  }

  function translate(mirror: Mirror, entry: StreamEvent): void {
    switch (entry.type) {
      case "app":
        reporter.register(mirror);
        return report(mirror, { type: "xstate.init" }, true);
      case "transition":
        // A release has been reported already, when the lock was freed.
        return reporter.app(
          mirror,
          { type: entry.event },
          { withSnapshot: true, isRepeat: entry.event === "release" },
        );
      case "config": {
        const changes = entry.changes.map(({ path, after }) => ({
          key: formatKey(path),
          value: after,
        }));
        return report(mirror, { type: entry.event, changes });
      }
      case "error":
        return report(mirror, { type: "error", error: entry.error, plugin: entry.plugin });
      case "gap":
        return report(mirror, { type: "appcore.gap", dropped: entry.dropped });
      case "snapshot":
        for (const service of entry.services) {
          reporter.service?.(mirror, { ...service, cause: "attached", current: true });
        }
        for (const actor of entry.actors) reporter.actor?.(mirror, { ...actor, event: "attached" });
        return report(mirror, { type: "appcore.attached", waiting: entry.waiting });
      case "service":
        return reporter.service?.(mirror, entry);
      case "actor":
        return reporter.actor?.(mirror, entry);
      case "refresh": {
        const { kind, state, roots, services, tries, failed, error, nextAt } = entry;
        const about = { state, roots, services, tries, failed, error, nextAt };
        return report(mirror, { type: `appcore.${kind}`, ...about }, false);
      }
    }
  }

  const remove = observeEach<Mirror>(app, {
    open: (entry, parent) => new Mirror(entry.app, parent, entry.chart),
    read(mirror, entry) {
      if (["plugin", "mount", "serviceChart", "refused"].includes(entry.type)) return;
      if (entry.type === "lock" || entry.type === "release") return countLock(mirror, entry);
      flush();
      mirror.apply(entry);
      translate(mirror, entry);
    },
  });

  return () => {
    batch = undefined;
    remove();
  };
}
