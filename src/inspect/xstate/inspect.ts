import type { ActorRefLike, InspectionEvent, Observer, Snapshot } from "xstate";
import { expected } from "../../../machines/AppcoreError.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf } from "../../app/api/AppView.js";
import type { Mirror } from "./Mirror.js";
import { reflect, type ServiceNews } from "./reflect.js";
import { shield } from "../stream/shield.js";

type Inspector = Observer<InspectionEvent> | ((event: InspectionEvent) => unknown);

interface ServiceActor {
  about: { rootId: string; actorRef: ActorRefLike };
  snapshot: Snapshot<unknown>;
}

const ACTIVE = { status: "active", output: undefined, error: undefined } as const;

/**
 * Sends masked XState 5 inspection events for an app, its sub-apps and their services: the registration, the
 * history so far and the present before this returns, and then what happens. Returns the remover.
 */
export function inspect(app: AnyApp, observer: Inspector): () => void {
  const view = viewOf(app);
  const next = typeof observer === "function" ? observer : observer?.next;
  if (typeof next !== "function") {
    throw expected("APPCORE_INVALID_CALLBACK", "a function or { next } for inspect()", observer);
  }
  let removed = false;
  const send = shield(view, (event: InspectionEvent) => removed || next.call(observer, event));
  const refs = new Map<Mirror | undefined, ActorRefLike>();
  const about = (mirror: Mirror) => ({ rootId: view.id, actorRef: refs.get(mirror)! });
  const services = new Map<string, ServiceActor>();

  function registerService(mirror: Mirror, news: ServiceNews): ServiceActor {
    const names = { id: news.name, sessionId: `${mirror.id}/${news.name}` };
    const [record] = [...view.family()].find(({ id }) => id === mirror.id)!.services.values();
    const actorRef = standIn(names, record!.machine, refs.get(mirror), () => service.snapshot);
    const service: ServiceActor = {
      about: { rootId: view.id, actorRef },
      snapshot: serviceSnapshot(news),
    };
    services.set(names.sessionId, service);
    send({ type: "@xstate.actor", ...service.about });
    return service;
  }

  const remove = reflect(app, {
    register(mirror) {
      const names = { id: mirror.chart.id, sessionId: mirror.id };
      const { logic } = view.app.actor;
      refs.set(
        mirror,
        standIn(names, logic, refs.get(mirror.parent), () => snapshotOf(mirror)),
      );
      send({ type: "@xstate.actor", ...about(mirror) });
    },
    event(mirror, event) {
      send({ type: "@xstate.event", ...about(mirror), sourceRef: undefined, event });
    },
    snapshot(mirror, event) {
      send({ type: "@xstate.snapshot", ...about(mirror), event, snapshot: snapshotOf(mirror) });
    },
    service(mirror, news) {
      const service = services.get(`${mirror.id}/${news.name}`) ?? registerService(mirror, news);
      const { cause, instance, state, error } = news;
      const event = { type: cause === "state" ? state : cause, instance, error };
      send({ type: "@xstate.event", ...service.about, sourceRef: undefined, event });
      // The actor stands for the current instance. One that starts or stops beside it only has events.
      if (!news.current) return;
      service.snapshot = serviceSnapshot(news);
      send({ type: "@xstate.snapshot", ...service.about, event, snapshot: service.snapshot });
    },
  });

  return () => {
    removed = true;
    remove();
  };
}

/** Takes the place of the real actor, which leads to every secret and obeys every event. */
function standIn(
  names: { id: string; sessionId: string },
  logic: { config: object },
  parent: ActorRefLike | undefined,
  getSnapshot: () => Snapshot<unknown>,
): ActorRefLike {
  const config = JSON.parse(JSON.stringify(logic.config)) as object;
  // The inspector reads an actor's parent from `_parent`.
  const actor = { ...names, logic: { config }, _parent: parent, getSnapshot, send() {} };
  return actor;
}

function snapshotOf(mirror: Mirror): Snapshot<unknown> {
  return { ...ACTIVE, ...mirror.snapshot() };
}

function serviceSnapshot(news: ServiceNews): Snapshot<unknown> {
  const { state, instance, attempt, attempts, stale, checks, error } = news;
  const shown = { value: state, context: { instance, attempt, attempts, stale, checks, error } };
  return { ...ACTIVE, ...shown };
}
