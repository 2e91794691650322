import type { ActorRefLike, InspectionEvent, Observer, Snapshot } from "xstate";
import { expected } from "../../../machines/AppcoreError.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf } from "../../app/api/AppView.js";
import type { Mirror } from "./Mirror.js";
import { reflect } from "./reflect.js";
import { shield } from "../stream/shield.js";

type Inspector = Observer<InspectionEvent> | ((event: InspectionEvent) => unknown);

/**
 * Sends masked XState 5 inspection events for an app and its sub-apps: the registration, the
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

  const remove = reflect(app, {
    register(mirror) {
      refs.set(mirror, standIn(mirror, view.app.actor.logic.config, refs.get(mirror.parent)));
      send({ type: "@xstate.actor", ...about(mirror) });
    },
    event(mirror, event) {
      send({ type: "@xstate.event", ...about(mirror), sourceRef: undefined, event });
    },
    snapshot(mirror, event) {
      send({ type: "@xstate.snapshot", ...about(mirror), event, snapshot: snapshotOf(mirror) });
    },
  });

  return () => {
    removed = true;
    remove();
  };
}

/** Takes the place of the real actor, which leads to every secret and obeys every event. */
function standIn(mirror: Mirror, definition: object, parent: ActorRefLike | undefined) {
  return {
    id: mirror.chart.id,
    sessionId: mirror.id,
    logic: { config: JSON.parse(JSON.stringify(definition)) as object },
    _parent: parent,
    getSnapshot: () => snapshotOf(mirror),
    send() {},
  };
}

function snapshotOf(mirror: Mirror): Snapshot<unknown> {
  return { status: "active", output: undefined, error: undefined, ...mirror.snapshot() };
}
