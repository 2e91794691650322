import { createActor, type AnyActorLogic, type AnyActorRef } from "xstate";
import type { AppView } from "../../app/api/AppView.js";
import { followActors } from "./followActors.js";
import type { InspectedActor } from "./AppActors.js";

const STOP = { type: "xstate.stop" };

/**
 * Shows an app to whoever inspects the actor system of `owner`. A system tells only of its own actors,
 * so each part of the app gets a child actor that repeats its masked snapshots. Returns the remover.
 */
export function showAsChildren(view: AppView, owner: AnyActorRef): () => void {
  const children = new Map<InspectedActor, AnyActorRef>();
  /** What each child is to show once it has taken the event. */
  const snapshots = new WeakMap<object, InspectedActor["snapshot"]>();

  function spawn(
    { id, config, parent }: InspectedActor,
    first: InspectedActor["snapshot"],
  ): AnyActorRef {
    const logic: AnyActorLogic = {
      config,
      getInitialSnapshot: () => first,
      transition: (snapshot: typeof first, event: { type: string }) =>
        snapshots.get(event) ??
        (event.type === STOP.type ? { ...snapshot, status: "stopped" } : snapshot),
      getPersistedSnapshot: () => first,
    };
    return createActor(logic, { id, parent: (parent && children.get(parent)) ?? owner }).start();
  }

  function stop(actor: InspectedActor): void {
    // `stop()` refuses an actor that has a parent.
    const child = children.get(actor);
    if (child?.getSnapshot().status === "active") child.send(STOP);
    children.delete(actor);
  }

  const remove = followActors(view, ({ actor, event, snapshot, isRepeat }) => {
    if (!event) return void children.set(actor, spawn(actor, snapshot!));
    // After a summary the child already shows this, and an inspector has room for few events.
    if (isRepeat && children.get(actor)?.getSnapshot() === snapshot) return;
    // An actor's end is told by stopping its child, since XState would pass an error on to the parent.
    if (snapshot) snapshots.set(event, { ...snapshot, status: "active" } as typeof snapshot);
    if (event.type !== STOP.type) children.get(actor)?.send(event);
    if (snapshot && snapshot.status !== "active") stop(actor);
  });

  return () => {
    remove();
    for (const actor of [...children.keys()].reverse()) stop(actor);
  };
}
