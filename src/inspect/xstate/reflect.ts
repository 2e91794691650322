import type { AnyEventObject } from "xstate";
import { formatKey } from "../../../machines/config/keys.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { Mirror } from "./Mirror.js";
import { observe } from "../stream/observe.js";
import type { ShownService, StreamEvent } from "../stream/StreamEvent.js";

export type ServiceNews = ShownService & { cause: string; current: boolean };

/** What both inspector protocols report. None of these may throw. */
interface Reporter {
  register(mirror: Mirror): void;
  event(mirror: Mirror, event: AnyEventObject): void;
  /** The mirror's snapshot is worth showing. `event` led to it. */
  snapshot(mirror: Mirror, event: AnyEventObject): void;
  /** Something has happened to a service of the mirror's app. */
  service?(mirror: Mirror, told: ServiceNews): void;
}

/** Inspectors serialize the whole config per snapshot, so past this many, locks go in batches. */
const FEW_LOCKS = 10;

/** Retells the masked stream in an actor's terms: events and snapshots. Returns the remover. */
export function reflect(app: AnyApp, reporter: Reporter): () => void {
  const mirrors = new Map<string | undefined, Mirror>();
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
        return report(mirror, { type: "appcore.attached", waiting: told.waiting });
      case "service":
        return reporter.service?.(mirror, told);
    }
  }

  const remove = observe(app, (told) => {
    if (["plugin", "mount", "serviceChart", "refused"].includes(told.type)) return;
    if (told.type === "app") {
      mirrors.set(told.app, new Mirror(told.app, mirrors.get(told.parent), told.chart));
    }
    const mirror = mirrors.get(told.app)!;
    if (told.type === "lock" || told.type === "release") return countLock(mirror, told);
    flush();
    mirror.apply(told);
    retell(mirror, told);
  });

  return () => {
    batch = undefined;
    remove();
  };
}
