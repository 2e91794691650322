import type { ActorLogic, EventObject, Snapshot } from "xstate";
import { assertCallback, expected } from "../machines/AppcoreError.js";
import type { StateName } from "../machines/lifecycleTypes.js";
import type { AnyApp } from "./app/api/AppTypes.js";
import { viewOf } from "./app/api/AppView.js";
import { isApp } from "./app/api/coreOf.js";
import { soon } from "./app/base/platform.js";
import type { Health } from "./services/health/health.js";
import { followHealth, healthReader } from "./services/health/healthStore.js";
import { appsHaveStopped, noteStopping } from "./services/instance/stoppingApps.js";

/** Until there is an app, the state is `startup`. */
export type AppContext<App> =
  | { readonly app: App; readonly state: StateName; readonly health: Health }
  | { readonly app: undefined; readonly state: "startup"; readonly health: undefined };

export type AppSnapshot<App, Input> = Snapshot<undefined> & {
  readonly context: AppContext<App>;
  readonly input: Input;
};

/** XState's `ActorLogic` without its actor scope, whose type differs between two copies of XState. */
export interface AppLogic<State, Input> {
  config: unknown;
  getInitialSnapshot: (scope: unknown, input: Input) => State;
  transition: (snapshot: State, event: EventObject, scope: unknown) => State;
  getPersistedSnapshot: (snapshot: State) => Snapshot<unknown>;
}

type Change<App> = Partial<Omit<AppSnapshot<App, unknown>, "input">>;

/** The work of one actor, from its start until its app has stopped. */
interface Run {
  id: string;
  controller: AbortController;
  /** Never rejects. */
  ended: Promise<void>;
}

const NO_APP = { app: undefined, state: "startup", health: undefined } as const;
const CHANGE = "appcore.change";

/** By actor. */
const runs = new WeakMap<object, Run>();

/**
 * Actor logic that runs a whole app, which `create` makes. The actor is done when the app has
 * stopped, and a failed start is its error. Stopping the actor stops the app.
 */
// oxlint-disable-next-line typescript/no-explicit-any -- an input without a type must still fit `Appcore(input)`
export function fromApp<App extends AnyApp, Input = any>(
  create: (args: { input: Input }) => App | PromiseLike<App>,
): AppLogic<AppSnapshot<App, Input>, Input> {
  assertCallback(create, "fromApp");
  // The logic is a plain object, so that any copy of XState can run it.
  const logic: ActorLogic<AppSnapshot<App, Input>, EventObject, Input> = {
    config: create,

    getInitialSnapshot: (_, input) => ({
      status: "active",
      output: undefined,
      error: undefined,
      context: NO_APP,
      input,
    }),

    start({ status, context, input }, { self, system, id }) {
      if (status !== "active") return;
      const controller = new AbortController();
      const { signal } = controller;
      const update = (change: Change<App>): void => {
        if (!signal.aborted) self.send({ type: CHANGE, change } as EventObject);
      };
      const run = async (): Promise<void> => {
        // StrictMode starts, stops and starts an actor in one go, which should make only one app.
        await Promise.resolve();
        // Only stopped actors count: two parents that run side by side may use the same id.
        if (!signal.aborted) await appsHaveStopped(system, id);
        if (signal.aborted) return;
        await runApp(await create({ input }), signal, (context) => update({ context }));
      };
      const ended = run().then(
        () => update({ status: "done" }),
        (error: unknown) => update({ status: "error", error }),
      );
      runs.set(self, { id, controller, ended });
      // React's <Activity> starts an actor again with the snapshot that it had before its stop.
      if (context.app) update({ context: NO_APP });
    },

    transition(snapshot, event, { self, system }) {
      if (snapshot.status !== "active") return snapshot;
      if (event.type === CHANGE && "change" in event) {
        return { ...snapshot, ...(event.change as object) };
      }
      if (event.type !== "xstate.stop") return snapshot;
      const run = runs.get(self)!;
      noteStopping(system, run);
      run.controller.abort();
      return { ...snapshot, status: "stopped" };
    },

    // An app cannot be stored, so a restored actor makes a new one from its input.
    getPersistedSnapshot: (snapshot) => ({ ...snapshot, context: NO_APP }),
  };
  return logic as AppLogic<AppSnapshot<App, Input>, Input>;
}

/** Reports each change until the app has stopped. If its start fails, rejects after the rollback. */
async function runApp<App extends AnyApp>(
  app: App,
  signal: AbortSignal,
  report: (context: AppContext<App>) => void,
): Promise<void> {
  if (!isApp(app)) {
    throw expected("APPCORE_INVALID_ARGUMENT", "the function of fromApp() to return an app", app);
  }
  const view = viewOf(app);
  const readHealth = healthReader(() => view);
  let last: AppContext<App> = NO_APP;
  const reportChange = (): void => {
    const now = { app, state: view.state, health: readHealth() };
    if (now.state === last.state && now.health === last.health) return;
    last = now;
    // The parent's actions are users' code, which must not run inside the app's turn.
    soon(() => report(now));
  };
  // Not `stop()`, whose promise nobody would await: this way a failure reaches `error` alone.
  const stop = (): void => app.actor.send({ type: "stop" });

  // This also counts as hearing the errors of a failed start, so they are not thrown as well.
  const startFailure = app.reached("running").catch((error: unknown) => error);
  const unsubscribe = followHealth(view, reportChange);
  if (signal.aborted) stop();
  else signal.addEventListener("abort", stop);
  reportChange();

  await view.shutdown.cleanedUp;
  unsubscribe();
  if (view.state === "fail") throw await startFailure;
}
