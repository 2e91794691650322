import { createActor, type Actor } from "xstate";
import { adopt } from "../../machines/config/adopt.js";
import {
  serviceMachine,
  type ServiceEvent,
  type ServiceState,
} from "../../machines/serviceMachine.js";
import type { AppControl } from "../app/api/AppControl.js";
import type { Listener } from "../app/base/Emitter.js";
import type { ServiceCause } from "../app/base/JournalEvent.js";
import type { CheckStatus, ServiceStatus } from "../app/base/ServiceStatus.js";
import { unfinished, type Limit } from "../app/shutdown/StopWaits.js";
import { Attempt } from "./Attempt.js";
import type { CheckListener } from "./Checks.js";
import { createScope } from "./createScope.js";
import type { Definition } from "./Definition.js";
import type { InstanceLink } from "./InstanceLink.js";
import { readConfig, tableOf } from "./readConfig.js";
import { pauseBeforeRetry } from "./retry.js";
import type { Runner, Trouble } from "./Runner.js";

export type Failure = { error: unknown };

/** The service that an instance belongs to. It decides who hears of each change and failure. */
export interface InstanceOwner extends Pick<Runner, "describe" | "call"> {
  readonly control: AppControl;
  readonly definition: Definition;
  readonly shared: InstanceLink["shared"];
  /** What a signal is aborted with. */
  stopReason(): unknown;
  /** `failure` is the error that the cause came with, if any. */
  onChange(instance: Instance, cause: ServiceCause, failure?: Failure): void;
  onTrouble(instance: Instance, trouble: Trouble, error: unknown): void;
}

/** One instance of a service, from its first attempt to its last cleanup. Its chart decides its state. */
export class Instance implements Runner, CheckListener {
  readonly control: AppControl;
  readonly number: number;
  value: unknown;
  /** The table that the latest attempt started with. */
  table: unknown;
  /** Resolves when its tasks have ended for good, or have been left behind. */
  readonly tasksEnded: Promise<void>;
  readonly #owner: InstanceOwner;
  readonly #actor: Actor<typeof serviceMachine>;
  readonly #stopping = new AbortController();
  /** The living instances that use this one's value. */
  readonly #users = new Set<Instance>();
  #needs: readonly Instance[] = [];
  #attempt: Attempt | undefined;
  #since = Date.now();
  /** Undefined unless this is a refresh's new instance that has not taken over. */
  #atTakeover: (() => void)[] | undefined;
  #stopped: Promise<void> | undefined;
  #stopFailure: Failure | undefined;
  #noteTasksEnded!: () => void;
  #forgetSecrets: (() => void) | undefined;

  /** Any instance but the first is a replacement, and gets one attempt. */
  constructor(owner: InstanceOwner, number: number) {
    this.#owner = owner;
    this.control = owner.control;
    this.number = number;
    const isReplacement = number > 1;
    if (isReplacement) this.#atTakeover = [];
    this.tasksEnded = new Promise((resolve) => (this.#noteTasksEnded = resolve));
    const attempts = isReplacement ? 1 : owner.definition.retry.attempts;
    this.#actor = createActor(serviceMachine, { input: { attempts } }).start();
  }

  get state(): ServiceState {
    return this.#actor.getSnapshot().value;
  }

  get hasValue(): boolean {
    return this.#actor.getSnapshot().context.hasValue;
  }

  /** Whether it is still on its way up. */
  get isPending(): boolean {
    const { state } = this;
    return state === "waiting" || state === "starting" || state === "retrying";
  }

  get isWell(): boolean {
    return this.state === "up" || this.state === "unhealthy";
  }

  get isStale(): boolean {
    const table = tableOf(this.control, this.#owner.definition.name);
    return this.hasValue && !Object.is(adopt(table, this.table), this.table);
  }

  get status(): ServiceStatus {
    const { attempt, attempts, error } = this.#actor.getSnapshot().context;
    return {
      name: this.#owner.definition.name,
      instance: this.number,
      state: this.state,
      since: this.#since,
      attempt,
      attempts,
      stale: this.isStale,
      checks: this.#attempt?.checks.statuses ?? [],
      table: this.table,
      ...((error !== undefined || this.state === "failed") && { error }),
    };
  }

  /** Tries to start, as often as the chart allows. `needs` are in the order of the definition's. */
  async start(needs: readonly Instance[], limit: Limit | undefined): Promise<void> {
    const { control } = this;
    const { name, schema, start, retry } = this.#owner.definition;
    this.#needs = needs;
    for (const need of needs) need.#users.add(this);

    while (this.isPending) {
      const table = (this.table = tableOf(control, name));
      this.#forgetSecrets?.();
      this.#forgetSecrets = control.secrets.keep([name], table);
      let config: unknown;
      try {
        config = schema && (await this.#within(limit, readConfig(control, name, schema, table)));
      } catch (error) {
        return this.fail(error);
      }
      if (!this.isPending) return;
      const attempt = (this.#attempt = new Attempt(this, retry));
      this.send({ type: this.state === "waiting" ? "start" : "retry" });
      // A listener to that change may have stopped the app.
      if (!this.isPending) return;

      const outcome = await attempt.run(start, this.#scopeFor(attempt, config), limit);
      if ("value" in outcome) {
        this.value = this.isPending ? outcome.value : undefined;
        return this.send({ type: "started" });
      }
      const { error, isOwn } = outcome;
      if (!this.isPending) {
        if (isOwn) this.onTrouble("aborted start threw", error);
        return;
      }
      attempt.abort(this.#owner.stopReason());
      this.send({ type: "attempt.failed", error }, "attempt.failed");
      await attempt.cleanUp();
      if (!this.isPending) return;
      await pauseBeforeRetry(retry, this.status.attempt, control.background, this.#stopping.signal);
    }
  }

  /** Gives the chart an event, and tells the owner of what came of it. */
  send(event: ServiceEvent, cause: ServiceCause = "state"): void {
    const before = this.state;
    this.#actor.send(event);
    if (this.state !== before) this.#since = Date.now();
    else if (cause === "state") return;
    if (!this.hasValue) this.value = undefined;
    this.#owner.onChange(this, cause, "error" in event ? { error: event.error } : undefined);
  }

  /** Ends in `failed`, with no retry. An attempt that is under way is left behind. */
  fail(error: unknown, cause?: ServiceCause): void {
    this.#attempt?.checks.end();
    this.#attempt?.leaveBehind(error);
    if (this.state === "stopping") this.#stopFailure ??= { error };
    else this.send({ type: "fail", error }, cause);
  }

  /** A replacement becomes the current instance. */
  takeOver(): void {
    const callbacks = this.#atTakeover ?? [];
    this.#atTakeover = undefined;
    for (const callback of callbacks) callback();
  }

  /** Begins the checks now, and the tasks once `tasksMayBegin` has resolved. */
  serve(tasksMayBegin: Promise<unknown>): void {
    this.#attempt!.checks.begin();
    void tasksMayBegin.then(() => {
      if (this.isWell && !this.control.abort.reason) this.#attempt!.tasks.begin();
    });
  }

  /** Stops the instances that use this one, and then this one. It never rejects. */
  stop(): Promise<void> {
    if (!this.#stopped) {
      // Set before any listener runs, since one may ask again.
      let resolve!: () => void;
      this.#stopped = new Promise((done) => (resolve = done));
      void this.#stop().then(resolve);
    }
    return this.#stopped;
  }

  describeRest(): string[] {
    return this.#attempt?.describeRest() ?? [];
  }

  describe(): string {
    return this.#owner.describe();
  }

  call(code: Listener, ...args: unknown[]): Promise<unknown> {
    return this.#owner.call(code, ...args);
  }

  onCheck({ result, error }: CheckStatus): void {
    if (result === "failed") return this.send({ type: "check.failed", error }, "check.failed");
    const failing = this.#attempt!.checks.statuses.find((check) => check.result === "failed");
    this.send(
      failing ? { type: "check.failed", error: failing.error } : { type: "checks.passed" },
      "check.passed",
    );
  }

  onTrouble(trouble: Trouble, error: unknown): void {
    const spoilsStop = trouble === "stop failed" || trouble === "tasks overdue";
    if (spoilsStop && this.state === "stopping") this.#stopFailure ??= { error };
    this.#owner.onTrouble(this, trouble, error);
  }

  async #stop(): Promise<void> {
    if (this.#users.size) await Promise.all(Array.from(this.#users, (user) => user.stop()));
    const attempt = this.#attempt;
    this.send({ type: "stop" });
    const reason = this.#owner.stopReason();
    this.#stopping.abort(reason);
    attempt?.abort(reason);

    const lateStart = await attempt?.awaitStart();
    if (lateStart) this.onTrouble("stop failed", lateStart);
    const lateTasks = await attempt?.awaitTasks();
    if (lateTasks) this.onTrouble("tasks overdue", lateTasks);
    this.#noteTasksEnded();
    await attempt?.cleanUp();

    this.send(this.#stopFailure ? { type: "fail", ...this.#stopFailure } : { type: "stopped" });
    for (const need of this.#needs) need.#users.delete(this);
    this.#needs = [];
    this.#forgetSecrets?.();
  }

  /** An async schema may hang, as `start` may. */
  #within(limit: Limit | undefined, checking: Promise<unknown>): Promise<unknown> {
    if (!limit) return checking;
    return new Promise((resolve, reject) => {
      const timeOut = (): void => reject(unfinished(`The schema of ${this.describe()}`, limit));
      const cancel = this.control.background.timer(timeOut, limit.ms);
      this.#stopping.signal.onabort = cancel;
      void checking.then(resolve, reject).finally(cancel);
    });
  }

  #scopeFor(attempt: Attempt, config: unknown): object {
    const { definition, shared } = this.#owner;
    const values = definition.needs.map(([alias], index) => [alias, this.#needs[index]!.value]);
    const isReplacement = (): boolean => this.#atTakeover !== undefined;
    const given = { app: this.control.app, needs: Object.fromEntries(values), config };
    return createScope(attempt, given, {
      name: definition.name,
      shared,
      get isReplacement() {
        return isReplacement();
      },
      onTakeover: (callback) => void this.#atTakeover?.push(callback),
      defer: (run, options) => attempt.defer({ ...options, run }),
    });
  }
}
