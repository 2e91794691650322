import type { AnyEventObject, Snapshot } from "xstate";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf } from "../../app/api/AppView.js";
import { machineConfig } from "./machineConfig.js";
import type { Mirror } from "./Mirror.js";
import { Opening, type InspectedActor, type Step } from "./Opening.js";
import { reflect, type ActorUpdate, type ServiceUpdate } from "./reflect.js";

const ACTIVE = { status: "active", output: undefined, error: undefined } as const;

/**
 * Tells of an app, its sub-apps, their services and what those spawn as a tree of actors with masked
 * events and snapshots. `onStep` must not throw. Returns the remover.
 */
export function followActors(app: AnyApp, onStep: (step: Step) => void): () => void {
  const view = viewOf(app);
  const opening = new Opening(onStep);
  /** Each app's actor, and its children by session id. They go when the app is forgotten. */
  const apps = new WeakMap<
    Mirror,
    { actor: InspectedActor; children: Map<string, InspectedActor> }
  >();

  function register(actor: InspectedActor): InspectedActor {
    actor.config = JSON.parse(JSON.stringify(actor.config)) as object;
    opening.add({ actor, snapshot: actor.snapshot });
    return actor;
  }

  function tell(step: Step): void {
    step.actor.snapshot = step.snapshot ?? step.actor.snapshot;
    opening.add(step);
  }

  function serviceChart(mirror: Mirror): object {
    const [record] = [...view.family()].find(({ id }) => id === mirror.id)!.services.values();
    return record!.machine.config;
  }

  const remove = reflect(app, {
    register(mirror) {
      const actor = register({
        id: mirror.chart.id,
        sessionId: mirror.id,
        config: view.app.actor.logic.config,
        parent: mirror.parent && apps.get(mirror.parent)!.actor,
        snapshot: { ...ACTIVE, ...mirror.snapshot() },
      });
      apps.set(mirror, { actor, children: new Map() });
    },
    app(mirror, event, { withSnapshot, isRepeat }) {
      const snapshot = withSnapshot ? { ...ACTIVE, ...mirror.snapshot() } : undefined;
      tell({ actor: apps.get(mirror)!.actor, event, snapshot, isRepeat });
    },
    service(mirror, update) {
      const { actor: parent, children } = apps.get(mirror)!;
      const { name: id, cause, instance, state, error, waitingFor, current } = update;
      const sessionId = `${mirror.id}/${id}`;
      const snapshot = serviceSnapshot(update);
      const actor =
        children.get(sessionId) ??
        register({ id, sessionId, config: serviceChart(mirror), parent, snapshot });
      children.set(sessionId, actor);
      const event = { type: cause === "state" ? state : cause, instance, error, waitingFor };
      // The actor stands for the current instance. One that starts or stops beside it only has events.
      tell({ actor, event, snapshot: current ? snapshot : undefined });
    },
    actor(mirror, update) {
      const { children } = apps.get(mirror)!;
      const { service, instance, id, status, state, chart } = update;
      const parent = children.get(`${mirror.id}/${service}`);
      const sessionId = `${mirror.id}/${service}/${instance}/${id}`;
      const snapshot = actorSnapshot(update);
      let actor = children.get(sessionId);
      // After a gap in the history, the chart and the service come only with the present.
      if (!actor && parent && (chart || state === undefined)) {
        // Made from the chart, because the machine's own config holds its context.
        const config = chart ? machineConfig(chart, 5) : { id };
        children.set(sessionId, (actor = register({ id, sessionId, config, parent, snapshot })));
      }
      if (actor) tell({ actor, event: actorEvent(update), snapshot });
      if (status !== "active") children.delete(sessionId);
    },
  });
  opening.endHistory();

  return () => {
    opening.cancel();
    remove();
  };
}

function serviceSnapshot(update: ServiceUpdate): Snapshot<unknown> {
  const { state, instance, attempt, attempts, stale, checks, error } = update;
  const { optional, health, nextAt } = update;
  const context = { instance, attempt, attempts, stale, checks, error, optional, health, nextAt };
  const shown = { value: state, context };
  return { ...ACTIVE, ...shown };
}

function actorSnapshot({ status, state, context }: ActorUpdate): Snapshot<unknown> {
  const shown = { status, value: state, ...(context !== undefined && { context }) };
  return { ...ACTIVE, ...shown };
}

function actorEvent({ event = "xstate.init", eventFields }: ActorUpdate): AnyEventObject {
  return { ...eventFields, type: event };
}
