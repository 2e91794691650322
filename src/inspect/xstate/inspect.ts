import type { ActorRefLike, AnyEventObject, InspectionEvent, Observer, Snapshot } from "xstate";
import { expected } from "../../../machines/AppcoreError.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf } from "../../app/api/AppView.js";
import { machineConfig } from "./machineConfig.js";
import type { Mirror } from "./Mirror.js";
import { reflect, type ActorUpdate, type ServiceUpdate } from "./reflect.js";
import { shield } from "../stream/shield.js";

type Inspector = Observer<InspectionEvent> | ((event: InspectionEvent) => unknown);

interface Names {
  id: string;
  sessionId: string;
}

/** What the inspector is shown of a service, or of an actor that a service has spawned. */
interface Child {
  about: { rootId: string; actorRef: ActorRefLike };
  snapshot: Snapshot<unknown>;
}

const ACTIVE = { status: "active", output: undefined, error: undefined } as const;

/**
 * Sends masked XState 5 inspection events for an app, its sub-apps, their services and what those
 * spawn: the history so far and the present before this returns, and then what happens. Returns the remover.
 */
export function inspect(app: AnyApp, observer: Inspector): () => void {
  const view = viewOf(app);
  const next = typeof observer === "function" ? observer : observer?.next;
  if (typeof next !== "function") {
    throw expected("APPCORE_INVALID_CALLBACK", "a function or { next } for inspect()", observer);
  }
  let removed = false;
  const send = shield(view, (event: InspectionEvent) => removed || next.call(observer, event));
  /** Each app's stand-in, and its children by session id. They go when the app is forgotten. */
  const apps = new WeakMap<Mirror, { actorRef: ActorRefLike; children: Map<string, Child> }>();
  const about = (mirror: Mirror) => ({ rootId: view.id, actorRef: apps.get(mirror)!.actorRef });

  function registerChild(
    mirror: Mirror,
    names: Names,
    config: object,
    parent: ActorRefLike,
    snapshot: Snapshot<unknown>,
  ): Child {
    const actorRef = standIn(names, config, parent, () => child.snapshot);
    const child: Child = { about: { rootId: view.id, actorRef }, snapshot };
    apps.get(mirror)!.children.set(names.sessionId, child);
    send({ type: "@xstate.actor", ...child.about });
    return child;
  }

  function tell(
    child: Child,
    event: AnyEventObject,
    snapshot: Snapshot<unknown> | undefined,
  ): void {
    send({ type: "@xstate.event", ...child.about, sourceRef: undefined, event });
    if (!snapshot) return;
    child.snapshot = snapshot;
    send({ type: "@xstate.snapshot", ...child.about, event, snapshot });
  }

  function serviceChart(mirror: Mirror): object {
    const [record] = [...view.family()].find(({ id }) => id === mirror.id)!.services.values();
    return record!.machine.config;
  }

  const remove = reflect(app, {
    register(mirror) {
      const names = { id: mirror.chart.id, sessionId: mirror.id };
      const parent = mirror.parent && apps.get(mirror.parent)!.actorRef;
      const actorRef = standIn(names, view.app.actor.logic.config, parent, () =>
        snapshotOf(mirror),
      );
      apps.set(mirror, { actorRef, children: new Map() });
      send({ type: "@xstate.actor", ...about(mirror) });
    },
    event(mirror, event) {
      send({ type: "@xstate.event", ...about(mirror), sourceRef: undefined, event });
    },
    snapshot(mirror, event) {
      send({ type: "@xstate.snapshot", ...about(mirror), event, snapshot: snapshotOf(mirror) });
    },
    service(mirror, update) {
      const { actorRef, children } = apps.get(mirror)!;
      const { name, cause, instance, state, error, waitingFor, current } = update;
      const names = { id: name, sessionId: `${mirror.id}/${name}` };
      const snapshot = serviceSnapshot(update);
      const service =
        children.get(names.sessionId) ??
        registerChild(mirror, names, serviceChart(mirror), actorRef, snapshot);
      const event = { type: cause === "state" ? state : cause, instance, error, waitingFor };
      // The actor stands for the current instance. One that starts or stops beside it only has events.
      tell(service, event, current ? snapshot : undefined);
    },
    actor(mirror, update) {
      const { children } = apps.get(mirror)!;
      const { service, instance, id, status, state, chart, event = "xstate.init" } = update;
      const parent = children.get(`${mirror.id}/${service}`)?.about.actorRef;
      const sessionId = `${mirror.id}/${service}/${instance}/${id}`;
      const snapshot = actorSnapshot(update);
      let actor = children.get(sessionId);
      // After a gap in the history, the chart and the service come only with the present.
      if (!actor && parent && (chart || state === undefined)) {
        // Made from the chart, because the machine's own config holds its context.
        const config = chart ? machineConfig(chart, 5) : { id };
        actor = registerChild(mirror, { id, sessionId }, config, parent, snapshot);
      }
      if (actor) tell(actor, { type: event }, snapshot);
      if (status !== "active") children.delete(sessionId);
    },
  });

  return () => {
    removed = true;
    remove();
  };
}

/** Takes the place of the real actor, which leads to every secret and obeys every event. */
function standIn(
  names: Names,
  original: object,
  parent: ActorRefLike | undefined,
  getSnapshot: () => Snapshot<unknown>,
): ActorRefLike {
  const config = JSON.parse(JSON.stringify(original)) as object;
  // The inspector reads an actor's parent from `_parent`.
  const actor = { ...names, logic: { config }, _parent: parent, getSnapshot, send() {} };
  return actor;
}

function snapshotOf(mirror: Mirror): Snapshot<unknown> {
  return { ...ACTIVE, ...mirror.snapshot() };
}

function serviceSnapshot(update: ServiceUpdate): Snapshot<unknown> {
  const { state, instance, attempt, attempts, stale, checks, error } = update;
  const { optional, health, nextAt } = update;
  const context = { instance, attempt, attempts, stale, checks, error, optional, health, nextAt };
  const shown = { value: state, context };
  return { ...ACTIVE, ...shown };
}

function actorSnapshot({ status, state }: ActorUpdate): Snapshot<unknown> {
  const shown = { status, value: state };
  return { ...ACTIVE, ...shown };
}
