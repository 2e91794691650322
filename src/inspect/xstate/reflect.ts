import type { AnyEventObject } from "xstate";
import { formatKey } from "../../../machines/config/keys.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { Mirror } from "./Mirror.js";
import { observeEach } from "../observeEach.js";
import type { ShownActor, ShownService, StreamEvent } from "../stream/StreamEvent.js";

export type ServiceNews = ShownService & { cause: string; current: boolean };

export type ActorNews = ShownActor & { event?: string };

/** What both inspector protocols report. None of these may throw. */
interface Reporter {
  register(mirror: Mirror): void;
  event(mirror: Mirror, event: AnyEventObject): void;
  /** The mirror's snapshot is worth showing. `event` led to it. */
  snapshot(mirror: Mirror, event: AnyEventObject): void;
  /** Something has happened to a service of the mirror's app. */
  service?(mirror: Mirror, told: ServiceNews): void;
  /** The same for an actor that one of those has spawned. */
  actor?(mirror: Mirror, told: ActorNews): void;
}

/** Inspectors serialize the whole config per snapshot, so past this many, locks go in batches. */
const FEW_LOCKS = 10;

/** Retells the masked stream in an actor's terms: events and snapshots. Returns the remover. */
export function reflect(app: AnyApp, reporter: Reporter): () => void {
  let batch: { mirror: Mirror; type: string; labels: string[] } | undefined;

  function report(mirror: Mirror, event: AnyEventObject, withSnapshot = mirror.live): void {
    reporter.event(mirror, event);
    if (withSnapshot) reporter.snapshot(mirror, event);
  }

  function flush(): void {
    if (!batch) return;
    const { mirror, type, labels } = batch;
    batch = undefined;
    report(mirror, { type, count: labels.length, labels });
  }

  function countLock(mirror: Mirror, told: StreamEvent & { type: "lock" | "release" }): void {
    // The history may have dropped the taking of a lock whose release it kept.
    const label = told.type === "lock" ? told.label : (mirror.held.get(told.id) ?? "");
    if (batch?.mirror !== mirror || batch.type !== told.type) flush();
    mirror.apply(told);
    const opens = !batch;
    (batch ??= { mirror, type: told.type, labels: [] }).labels.push(label);
    if (mirror.held.size <= FEW_LOCKS) flush();
    else if (opens) queueMicrotask(flush);
  }

  function retell(mirror: Mirror, told: StreamEvent): void {
    switch (told.type) {
      case "app":
        reporter.register(mirror);
        return report(mirror, { type: "xstate.init" }, true);
      case "transition":
        // A release has been reported already, when the lock was freed.
        if (told.event !== "release") reporter.event(mirror, { type: told.event });
        return reporter.snapshot(mirror, { type: told.event });
      case "config": {
        const changes = told.changes.map(({ path, after }) => ({
          key: formatKey(path),
          value: after,
        }));
        return report(mirror, { type: told.event, changes });
      }
      case "error":
        return report(mirror, { type: "error", error: told.error, plugin: told.plugin });
      case "gap":
        return report(mirror, { type: "appcore.gap", dropped: told.dropped });
      case "snapshot":
        for (const service of told.services) {
          reporter.service?.(mirror, { ...service, cause: "attached", current: true });
        }
        for (const actor of told.actors) reporter.actor?.(mirror, { ...actor, event: "attached" });
        return report(mirror, { type: "appcore.attached", waiting: told.waiting });
      case "service":
        return reporter.service?.(mirror, told);
      case "actor":
        return reporter.actor?.(mirror, told);
      case "refresh": {
        const { kind, state, roots, services, tries, failed, error, nextAt } = told;
        const about = { state, roots, services, tries, failed, error, nextAt };
        return reporter.event(mirror, { type: `appcore.${kind}`, ...about });
      }
    }
  }

  const remove = observeEach<Mirror>(app, {
    open: (told, parent) => new Mirror(told.app, parent, told.chart),
    read(mirror, told) {
      if (["plugin", "mount", "serviceChart", "refused"].includes(told.type)) return;
      if (told.type === "lock" || told.type === "release") return countLock(mirror, told);
      flush();
      mirror.apply(told);
      retell(mirror, told);
    },
  });

  return () => {
    batch = undefined;
    remove();
  };
}
