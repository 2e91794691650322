import type { ActorRefLike, InspectionEvent, Observer } from "xstate";
import { expected } from "../../../machines/AppcoreError.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf } from "../../app/api/AppView.js";
import { shield } from "../stream/shield.js";
import { followActors } from "./followActors.js";
import type { InspectedActor } from "./AppActors.js";

type Inspector = Observer<InspectionEvent> | ((event: InspectionEvent) => unknown);

/**
 * Sends masked XState 5 inspection events for an app, its sub-apps, their services and what those
 * spawn: first the history, and then what happens. Returns the remover.
 */
export function inspect(app: AnyApp, observer: Inspector): () => void {
  const view = viewOf(app);
  const next = typeof observer === "function" ? observer : observer?.next;
  if (typeof next !== "function") {
    throw expected("APPCORE_INVALID_CALLBACK", "a function or { next } for inspect()", observer);
  }
  let removed = false;
  const send = shield(view, (event: InspectionEvent) => removed || next.call(observer, event));
  const standIns = new WeakMap<InspectedActor, ActorRefLike>();

  const remove = followActors(view, ({ actor, event, snapshot, isRepeat }) => {
    if (!event) standIns.set(actor, standIn(actor, actor.parent && standIns.get(actor.parent)));
    const about = { rootId: view.id, actorRef: standIns.get(actor)! };
    if (!event) return send({ type: "@xstate.actor", ...about });
    if (!isRepeat) send({ type: "@xstate.event", ...about, sourceRef: undefined, event });
    if (snapshot) send({ type: "@xstate.snapshot", ...about, event, snapshot });
  });

  return () => {
    removed = true;
    remove();
  };
}

/** Takes the place of the real actor, which leads to every secret and obeys every event. */
function standIn(actor: InspectedActor, parent: ActorRefLike | undefined): ActorRefLike {
  const { id, sessionId, config } = actor;
  const getSnapshot = (): InspectedActor["snapshot"] => actor.snapshot;
  // The inspector reads an actor's parent from `_parent`.
  const ref = { id, sessionId, logic: { config }, _parent: parent, getSnapshot, send() {} };
  return ref;
}
