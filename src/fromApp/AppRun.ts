import type { AnyActorRef } from "xstate";
import { expected } from "../../machines/AppcoreError.js";
import type { LifecycleEvent } from "../../machines/lifecycleTypes.js";
import type { AnyApp } from "../app/api/AppTypes.js";
import { viewOf } from "../app/api/AppView.js";
import { isApp } from "../app/api/coreOf.js";
import { soon } from "../app/base/platform.js";
import { showAsChildren } from "../inspect/xstate/showAsChildren.js";
import { followHealth, healthReader } from "../services/health/healthStore.js";
import { appsHaveStopped, noteStopping } from "../services/instance/stoppingApps.js";
import { unfrozen } from "./appSnapshot.js";

/** It has no fields, because the system's inspector sees each event as it is. */
export const CHANGE = "appcore.change";

/** The work of one `fromApp` actor, from its start until its app has stopped. */
export class AppRun {
  readonly id: string;
  /** Never rejects. */
  readonly ended: Promise<void>;
  /** What the actor is to change in its snapshot: one entry for each `CHANGE` in its mailbox. */
  readonly changes: object[] = [];
  readonly #actor: AnyActorRef;
  #app: AnyApp | undefined;
  #isStopped = false;
  /** The events that came before there was an app. */
  readonly #waiting: LifecycleEvent[] = [];
  /** The changes that happened inside the app's turn, where the parent's actions must not run. */
  readonly #untold: object[] = [];

  constructor(actor: AnyActorRef, create: () => AnyApp | PromiseLike<AnyApp>) {
    this.id = actor.id;
    this.#actor = actor;
    this.ended = this.#run(create).then(
      () => this.change({ status: "done" }),
      (error: unknown) => this.change({ status: "error", error }),
    );
  }

  /** Passes an event on to the app. As with any actor, the next snapshot already shows its effect. */
  send(event: LifecycleEvent): void {
    if (!this.#app) return void this.#waiting.push(event);
    this.#app.actor.send(event);
    this.#tellChanges();
  }

  change(change: object): void {
    this.#untold.push(change);
    this.#tellChanges();
  }

  /** The actor has been stopped. */
  stop(): void {
    this.#isStopped = true;
    noteStopping(this.#actor.system, this);
    // Not `stop()`, whose promise nobody would await: this way a failure reaches `error` alone.
    this.send({ type: "stop" });
  }

  #tellChanges(): void {
    while (this.#untold.length && !this.#isStopped) {
      this.changes.push(this.#untold.shift()!);
      this.#actor.send({ type: CHANGE });
    }
  }

  /** Resolves when the app has stopped. If its start fails, rejects after the rollback. */
  async #run(create: () => AnyApp | PromiseLike<AnyApp>): Promise<void> {
    // StrictMode starts, stops and starts an actor in one go, which should make only one app.
    await Promise.resolve();
    // Only stopped actors count: two parents that run side by side may use the same id.
    if (!this.#isStopped) await appsHaveStopped(this.#actor.system, this.id);
    if (this.#isStopped) return;
    const app = await create();
    if (!isApp(app)) {
      throw expected("APPCORE_INVALID_ARGUMENT", "the function of fromApp() to return an app", app);
    }
    // This also counts as hearing the errors of a failed start, so they are not thrown as well.
    const startFailure = app.reached("running").catch((error: unknown) => error);
    const removers = [this.#follow(app), showAsChildren(viewOf(app), this.#actor)];
    this.#app = app;
    for (const event of this.#waiting.splice(0)) app.actor.send(event);

    await viewOf(app).shutdown.cleanedUp;
    for (const remove of removers) remove();
    if (app.state === "fail") throw await startFailure;
  }

  /** Notes each change of the app's state, health or config. Returns the remover. */
  #follow(app: AnyApp): () => void {
    const view = viewOf(app);
    const readHealth = healthReader(() => view);
    let last: unknown[] = [];
    const note = (): void => {
      const { value } = app.actor.getSnapshot();
      const [health, config] = [unfrozen(readHealth()), unfrozen(view.context.config)];
      const context = { app, state: view.state, health, config };
      const now = [view.statePath, health, config];
      if (now.every((part, index) => part === last[index])) return;
      last = now;
      if (this.#untold.push({ value, context }) === 1) soon(() => this.#tellChanges());
    };
    const removers = [
      followHealth(view, note),
      view.journal.subscribe(({ event }) => event.type === "config" && note()),
    ];
    note();
    return () => removers.forEach((remove) => remove());
  }
}
