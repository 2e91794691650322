import type { ActorLogic, EventObject, Snapshot } from "xstate";
import { assertCallback } from "../../machines/AppcoreError.js";
import type { LifecycleEvent } from "../../machines/lifecycleTypes.js";
import type { AnyApp } from "../app/api/AppTypes.js";
import { AppRun, CHANGE } from "./AppRun.js";
import { appSnapshot, NO_APP, type AppFacts, type AppSnapshot } from "./appSnapshot.js";

/** XState's `ActorLogic` without its actor scope, whose type differs between two copies of XState. */
export interface AppLogic<State, Input> {
  config: unknown;
  getInitialSnapshot: (scope: unknown, input: Input) => State;
  transition: (snapshot: State, event: LifecycleEvent, scope: unknown) => State;
  getPersistedSnapshot: (snapshot: State) => Snapshot<unknown>;
}

const PASSED_ON: Record<LifecycleEvent["type"], true> = {
  lock: true,
  release: true,
  error: true,
  drain: true,
  stop: true,
  "config.set": true,
  "config.reset": true,
  "config.defaults": true,
  "config.unset": true,
  "config.update": true,
};

/** By actor. XState's pure functions, such as `transition`, start no actor and so have no run. */
const runs = new WeakMap<object, AppRun>();

/**
 * Actor logic that runs a whole app, which `create` makes. The actor takes the lifecycle chart's
 * events. It is done when the app has stopped, and a failed start is its error. Stopping the actor
 * stops the app.
 */
// oxlint-disable-next-line typescript/no-explicit-any -- an input without a type must still fit `Appcore(input)`
export function fromApp<App extends AnyApp, Input = any>(
  create: (args: { input: Input }) => App | PromiseLike<App>,
): AppLogic<AppSnapshot<App, Input>, Input> {
  assertCallback(create, "fromApp");
  const withoutApp = (facts: object): AppSnapshot<App, Input> =>
    appSnapshot(facts as AppFacts<App, Input>, NO_APP);

  // The logic is a plain object, so that any copy of XState can run it.
  const logic: ActorLogic<AppSnapshot<App, Input>, EventObject, Input> = {
    config: create,

    getInitialSnapshot: (_, input) => withoutApp({ status: "active", input }),

    start({ status, context, input }, { self }) {
      if (status !== "active") return;
      const run = new AppRun(self, () => create({ input }));
      runs.set(self, run);
      // React's <Activity> starts an actor again with the snapshot that it had before its stop.
      if (context.app) run.change(NO_APP);
    },

    transition(snapshot, event, { self, defer }) {
      if (snapshot.status !== "active") return snapshot;
      const run = runs.get(self);
      if (event.type === CHANGE) return appSnapshot(snapshot, run?.changes.shift());
      if (event.type === "xstate.stop") {
        run?.stop();
        return appSnapshot(snapshot, { status: "stopped" });
      }
      if (Object.hasOwn(PASSED_ON, event.type)) defer(() => run?.send(event as LifecycleEvent));
      return snapshot;
    },

    // An app cannot be stored, so a restored actor makes a new one from its input.
    getPersistedSnapshot(snapshot) {
      const { status, input } = snapshot;
      const { error } = status === "error" ? (snapshot.toJSON() as { error: unknown }) : snapshot;
      return { status, output: undefined, error, input } as Snapshot<unknown>;
    },
    restoreSnapshot: withoutApp,
  };
  return logic as AppLogic<AppSnapshot<App, Input>, Input>;
}
