import type { AnyEventObject } from "xstate";
import { assertCallback } from "../../../machines/AppcoreError.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { viewOf } from "../../app/api/AppView.js";
import { describeChart } from "../stream/describeChart.js";
import { shield } from "../stream/shield.js";
import { observeActors } from "./AppActors.js";
import { machineConfig } from "./machineConfig.js";
import type { MaskedSnapshot } from "./Mirror.js";

type ServiceState = MaskedSnapshot & { event: AnyEventObject };

/** As much of an xstate 4 service as `@xstate/inspect` uses. */
export interface InspectService {
  readonly id: string;
  readonly sessionId: string;
  readonly machine: { definition: object; toJSON(): object };
  readonly state: ServiceState;
  /** Does nothing: an inspector can look, but not touch. */
  send(event: unknown): void;
  /** Calls `listener` with the present state, and then with each new one. */
  subscribe(listener: (state: ServiceState) => unknown): { unsubscribe(): void };
  onStop(listener: () => unknown): InspectService;
  /** Stops following the app, and leaves the app alone. Happens by itself in `stopped`. */
  stop(): void;
}

/** A masked, read-only view of an app, for `globalThis.__xstate__.register` of `@xstate/inspect`. */
export function toInspectService(app: AnyApp): InspectService {
  const view = viewOf(app);
  const call = shield(view, (code: () => unknown) => code());
  const subscribers = new Set<(state: ServiceState) => unknown>();
  const stopListeners = new Set<() => unknown>();
  let state!: ServiceState;
  // Unset while the history is told, for which this protocol has no place.
  let service: InspectService | undefined;

  const remove = observeActors(view, ({ actor, event, snapshot, isRepeat }) => {
    if (actor.sessionId !== view.id || !event) return;
    // The inspector hears of events by wrapping `send`.
    if (!isRepeat) call(() => service?.send(event));
    if (!snapshot) return;
    state = stateOf(snapshot as unknown as MaskedSnapshot, event, view.id);
    for (const subscriber of subscribers) call(() => subscriber(state));
    if (state.value === "stopped") service?.stop();
  });

  const chart = describeChart(view.app.actor.logic);
  const definition = machineConfig(chart, 4);
  return (service = {
    id: chart.id,
    sessionId: view.id,
    machine: { definition, toJSON: () => definition },
    get state() {
      return state;
    },
    send() {},
    subscribe(listener) {
      assertCallback(listener, "subscribe");
      subscribers.add(listener);
      call(() => listener(state));
      return { unsubscribe: () => void subscribers.delete(listener) };
    },
    onStop(listener) {
      assertCallback(listener, "onStop");
      stopListeners.add(listener);
      return this;
    },
    stop() {
      remove();
      subscribers.clear();
      for (const listener of stopListeners) if (stopListeners.delete(listener)) call(listener);
    },
  });
}

/** The JSON form of an xstate 4 `State`, which the receiver passes to `State.create`. */
function stateOf({ value, context }: MaskedSnapshot, event: AnyEventObject, sessionId: string) {
  const _event = { name: event.type, data: event, $$type: "scxml", type: "external" };
  return { value, context, event, _event, _sessionid: sessionId, actions: [], children: {} };
}
