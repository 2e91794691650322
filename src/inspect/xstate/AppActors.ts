import type { AnyEventObject, Snapshot, StateValue } from "xstate";
import { formatKey } from "../../../machines/config/keys.js";
import type { AppView } from "../../app/api/AppView.js";
import { observeEach, type AppReader } from "../stream/observe.js";
import type { EventOf, ShownActor, ShownService, StreamEvent } from "../stream/StreamEvent.js";
import { machineConfig } from "./machineConfig.js";
import { Mirror } from "./Mirror.js";

/** What an inspector is shown of an app, of a service, or of an actor that a service has spawned. */
export interface InspectedActor {
  id: string;
  sessionId: string;
  /** The definition of its chart, as plain data. */
  config: object;
  parent: InspectedActor | undefined;
  /** The latest one. */
  snapshot: Snapshot<unknown> & { value?: StateValue };
}

/** Something that happened to an actor. A step with no event announces a new actor. */
export interface Step {
  actor: InspectedActor;
  event?: AnyEventObject;
  snapshot?: InspectedActor["snapshot"] | undefined;
  /** Whether an earlier step has told the event, so that only the snapshot is news. */
  isRepeat?: boolean | undefined;
}

const ACTIVE = { status: "active", output: undefined, error: undefined } as const;

/** Inspectors serialize the whole config per snapshot, so past this many, locks go in batches. */
const FEW_LOCKS = 10;

/**
 * Tells of an app, its sub-apps, their services and what those spawn as a tree of actors with masked
 * events and snapshots. `onStep` must not throw. Returns the remover.
 */
export function observeActors(root: AppView, onStep: (step: Step) => void): () => void {
  return observeEach<AppActors>(
    root,
    "values",
    (view, parent) => new AppActors(view, parent, onStep),
  );
}

/** Translates one app's stream into the steps of its actor, and of those of its services. */
class AppActors implements AppReader {
  readonly #view: AppView;
  readonly #onStep: (step: Step) => void;
  readonly #mirror = new Mirror();
  readonly #app: InspectedActor;
  /** All of them, by session id. */
  readonly #actors = new Map<string, InspectedActor>();
  /** The locks that were taken or released in a row, and are still to be told. */
  #batch: { type: string; labels: string[] } | undefined;
  /** False while the history is told, in which only a transition gets a snapshot. */
  #isLive = false;

  constructor(view: AppView, parent: AppActors | undefined, onStep: (step: Step) => void) {
    const { id, config } = view.app.actor.logic;
    this.#view = view;
    this.#onStep = onStep;
    const about = { id, sessionId: view.id, config, parent: parent && parent.#app };
    this.#app = this.#announce({ ...about, snapshot: this.#appSnapshot() });
  }

  read(event: StreamEvent): void {
    if (event.type === "lock" || event.type === "release") return this.#countLock(event);
    if (event.type === "plugin" || event.type === "mount") return;
    this.#tellBatch();
    this.#mirror.apply(event);
    switch (event.type) {
      case "app":
        return this.#tellApp({ type: "xstate.init" }, true);
      case "transition":
        // A release has been told already, when the lock was freed.
        return this.#tellApp({ type: event.event }, true, event.event === "release");
      case "config": {
        const changes = event.changes.map(({ path, after }) => ({
          key: formatKey(path),
          value: after,
        }));
        return this.#tellApp({ type: event.event, changes });
      }
      case "error":
        return this.#tellApp({ type: "error", error: event.error, plugin: event.plugin });
      case "gap":
        return this.#tellApp({ type: "appcore.gap", dropped: event.dropped });
      case "snapshot":
        this.#isLive = true;
        for (const service of event.services) this.#tellService(service, "attached", true);
        for (const actor of event.actors) this.#tellSpawned(actor, { type: "attached" });
        return this.#tellApp({ type: "appcore.attached", waiting: event.waiting });
      case "service": {
        const { cause, state, current } = event;
        return this.#tellService(event, cause === "state" ? state : cause, current);
      }
      case "actor":
        return this.#tellSpawned(event, {
          ...event.eventFields,
          type: event.event ?? "xstate.init",
        });
      case "refresh": {
        const { kind, state, roots, services, tries, failed, error, nextAt } = event;
        const about = { state, roots, services, tries, failed, error, nextAt };
        return this.#tellApp({ type: `appcore.${kind}`, ...about }, false);
      }
    }
  }

  close(): void {
    this.#batch = undefined;
    // The actors of a sub-app end here, so that whoever shows them can let them go.
    for (const actor of this.#app.parent ? [...this.#actors.values()].reverse() : []) {
      const snapshot = { ...actor.snapshot, ...ACTIVE, status: "stopped" } as const;
      this.#tell({ actor, event: { type: "xstate.stop" }, snapshot });
    }
  }

  #countLock(event: EventOf<"lock" | "release">): void {
    // The history may have dropped the taking of a lock whose release it kept.
    const label = event.type === "lock" ? event.label : (this.#mirror.held.get(event.id) ?? "");
    if (this.#batch?.type !== event.type) this.#tellBatch();
    this.#mirror.apply(event);
    const count = (this.#batch ??= { type: event.type, labels: [] }).labels.push(label);
    if (this.#mirror.held.size <= FEW_LOCKS) this.#tellBatch();
    else if (count === 1) queueMicrotask(() => this.#tellBatch());
  }

  #tellBatch(): void {
    const batch = this.#batch;
    this.#batch = undefined;
    if (batch) this.#tellApp({ ...batch, count: batch.labels.length });
  }

  #tellApp(event: AnyEventObject, withSnapshot = this.#isLive, isRepeat = false): void {
    const snapshot = withSnapshot ? this.#appSnapshot() : undefined;
    this.#tell({ actor: this.#app, event, snapshot, isRepeat });
  }

  #tellService(service: ShownService, type: string, isCurrent: boolean): void {
    const { name: id, state, instance, attempt, attempts, stale, checks, error } = service;
    const { optional, health, nextAt, waitingFor } = service;
    const context = { instance, attempt, attempts, stale, checks, error, optional, health, nextAt };
    const snapshot = { ...ACTIVE, value: state, context };
    const sessionId = `${this.#view.id}/${id}`;
    let actor = this.#actors.get(sessionId);
    if (!actor) {
      const [record] = this.#view.services.values();
      const { config } = record!.machine;
      actor = this.#announce({ id, sessionId, config, parent: this.#app, snapshot });
    }
    const event = { type, instance, error, waitingFor };
    // The actor stands for the current instance. One that starts or stops beside it only has events.
    this.#tell({ actor, event, snapshot: isCurrent ? snapshot : undefined });
  }

  #tellSpawned(spawned: ShownActor, event: AnyEventObject): void {
    const { service, instance, id, status, state, context, chart } = spawned;
    const shown = { status, value: state, ...(context !== undefined && { context }) };
    const snapshot = { ...ACTIVE, ...shown } as Snapshot<unknown>;
    const parent = this.#actors.get(`${this.#view.id}/${service}`);
    const sessionId = `${this.#view.id}/${service}/${instance}/${id}`;
    let actor = this.#actors.get(sessionId);
    // After a gap in the history, the chart and the service come only with the present.
    if (!actor && parent && (chart || state === undefined)) {
      // Made from the chart, because the machine's own config holds its context.
      const config = chart ? machineConfig(chart, 5) : { id };
      actor = this.#announce({ id, sessionId, config, parent, snapshot });
    }
    if (actor) this.#tell({ actor, event, snapshot });
    if (status !== "active") this.#actors.delete(sessionId);
  }

  #announce(actor: InspectedActor): InspectedActor {
    actor.config = JSON.parse(JSON.stringify(actor.config)) as object;
    this.#actors.set(actor.sessionId, actor);
    this.#onStep({ actor, snapshot: actor.snapshot });
    return actor;
  }

  #tell(step: Step): void {
    step.actor.snapshot = step.snapshot ?? step.actor.snapshot;
    this.#onStep(step);
  }

  #appSnapshot(): InspectedActor["snapshot"] {
    return { ...ACTIVE, ...this.#mirror.snapshot() };
  }
}
