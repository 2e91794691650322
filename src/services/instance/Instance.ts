import { createMachine, type AnyStateMachine } from "xstate";
import { ageOf, tick } from "../../../machines/clock.js";
import { serviceMachine } from "../../../machines/serviceMachine.js";
import type { ServiceEvent, ServiceState } from "../../../machines/serviceMachine.js";
import type { Limit } from "../../app/base/Deadline.js";
import type { ServiceCause } from "../../app/base/JournalEvent.js";
import type { ServiceStatus } from "../../app/base/ServiceStatus.js";
import { Attempt } from "./Attempt.js";
import type { Checks } from "./Checks.js";
import { ChartRunner, type Work } from "../ChartRunner.js";
import { FAILURES, type ServiceFailure, type FailureKind, type Reports } from "./failures.js";
import type { Runtime } from "./Runtime.js";
import { createScope } from "./scope.js";
import { isInvalidTable, isLatestTable, readConfig, tableOf } from "./tables.js";
import { Tries } from "./Tries.js";

/** What an instance was made for. A refresh's gets one attempt, and a restart's as many as it takes. */
export type Purpose = "start" | "refresh" | "restart";

type OnChange = (instance: Instance, cause: ServiceCause, failure?: ServiceFailure) => void;

/**
 * The chart without the function that makes its context. XState's `transition` would call that, and
 * then warn in development whenever a program stops an app from an action of its own machine.
 */
const chart = /* @__PURE__ */ (() => {
  const { config, implementations } = serviceMachine as AnyStateMachine;
  return createMachine(
    { ...config, context: {} },
    implementations as never,
  ) as unknown as typeof serviceMachine;
})();

/** One instance of a service, from its first attempt to its last cleanup. It does what its chart says. */
export class Instance implements Reports {
  readonly runtime: Runtime;
  readonly number: number;
  readonly purpose: Purpose;
  /** `new` is a refresh's instance before its takeover, and `old` the one that it has replaced. */
  role: "current" | "new" | "old";
  value: unknown;
  /** The table that the latest attempt started with. */
  table: unknown;
  /** The instances whose values it was given, by name, until it has ended. */
  needs: ReadonlyMap<string, Instance> = new Map();
  attempt: Attempt | undefined;
  /** Its failed attempts and its crash. After a crash, the next instance counts on with the same object. */
  tries: Tries;
  readonly followsCrash: boolean;
  /** Whether it was `up` when its stop began. */
  wasWell = false;
  /** The first failure in its stop. */
  stopFailure: { error: unknown } | undefined;
  /** A refresh hears of its changes here, after the service has. */
  watcher: ((failure: ServiceFailure | undefined) => void) | undefined;
  /** Resolves when its last cleanup is over. */
  readonly ended: Promise<void>;
  readonly #onChange: OnChange;
  readonly #chart: ChartRunner<typeof serviceMachine>;
  #config: unknown;
  #since = Date.now();
  #startedTick = 0;
  /** Whether a refresh gave it the old instance's table, in place of the latest. */
  #keepsTable = false;
  #noteEnded!: () => void;
  #forgetSecrets: (() => void)[] = [];

  constructor(
    runtime: Runtime,
    number: number,
    purpose: Purpose,
    onChange: OnChange,
    tries?: Tries,
  ) {
    this.runtime = runtime;
    this.#onChange = onChange;
    this.number = number;
    this.purpose = purpose;
    this.role = purpose === "refresh" ? "new" : "current";
    this.ended = new Promise((resolve) => (this.#noteEnded = resolve));
    const attemptsIfCurrent = this.isRequiredRestart ? Infinity : runtime.definition.retry.attempts;
    const attempts = this.isReplacement ? 1 : attemptsIfCurrent;
    this.followsCrash = tries !== undefined;
    this.tries = tries ?? new Tries(attempts);
    const context = { attempt: this.tries.failures, attempts, hasValue: false, error: undefined };
    this.#chart = new ChartRunner(chart, this, context);
  }

  get state(): ServiceState {
    return this.#chart.snapshot.value;
  }

  get hasValue(): boolean {
    return this.#chart.snapshot.context.hasValue;
  }

  /** Whether it is still on its way up. */
  get isPending(): boolean {
    const { state } = this;
    return state === "waiting" || state === "starting" || state === "retrying";
  }

  /** Whether it has started and is in service, healthy or not. */
  get isRunning(): boolean {
    return this.state === "up" || this.state === "unhealthy";
  }

  get isReplacement(): boolean {
    return this.role === "new";
  }

  get isRequiredRestart(): boolean {
    return this.purpose === "restart" && !this.runtime.definition.optional;
  }

  /** Whether it has read its table, and that has changed since. */
  get tableChanged(): boolean {
    return this.table !== undefined && !isLatestTable(this.runtime, this.table);
  }

  /** Whether it has a value that was made from an old table. */
  get isStale(): boolean {
    return this.hasValue && this.tableChanged;
  }

  /** Its checks that run as soon as it is up, which they do only in a refresh and under `run`. */
  get earlyChecks(): Checks["early"] {
    return this.isRunning && this.#checksAtOnce ? this.attempt!.checks.early : [];
  }

  /** Whether it has early checks that have neither passed nor failed. */
  get awaitsEarlyChecks(): boolean {
    return this.earlyChecks.some(({ status }) => status.result === "pending");
  }

  /** 2 after a crash or while a critical check fails, 1 while it is `unhealthy` in any other way, or else 0. */
  get illness(): number {
    if (this.state !== "unhealthy") return 0;
    const { checks, crash } = this.attempt!;
    const isCritical = checks.statuses.some((one) => one.critical && one.result === "failed");
    return crash || isCritical ? 2 : 1;
  }

  get hasUnhealthyNeed(): boolean {
    const { control, definition } = this.runtime;
    const followed = definition.follows.map(([, { name }]) => control.services.get(name)!.status);
    return [...this.needs.values(), ...followed].some(({ state }) => state === "unhealthy");
  }

  get status(): ServiceStatus {
    const { definition, outage } = this.runtime;
    const { attempt, attempts, error = outage?.error } = this.#chart.snapshot.context;
    const { state } = this;
    const task = state === "unhealthy" ? this.attempt!.tasks.failure : undefined;
    const status: ServiceStatus = {
      name: definition.name,
      optional: definition.optional,
      instance: this.number,
      state,
      health: this.#health,
      since: this.#since,
      attempt,
      attempts,
      stale: this.isStale,
      table: this.table,
      checks: this.attempt?.checks.statuses ?? [],
      nextAt: state === "retrying" ? this.#since + this.tries.pause : task?.nextAt,
      waitingFor: this.attempt?.clock.waitingFor,
    };
    if (error !== undefined || state === "failed") status.error = error;
    return status;
  }

  /** Its needs are up. Given a table, it starts with that one, and not with the latest. */
  start(needs: ReadonlyMap<string, Instance>, table?: unknown): void {
    const { failures, isOver } = this.tries;
    this.needs = needs;
    if (failures) {
      // It follows a crash, so it pauses first, as after any failed attempt.
      const error = this.runtime.outage?.error;
      return this.send({ type: isOver ? "fail" : "attempt.failed", error });
    }
    this.#keepsTable = table !== undefined;
    this.table = table;
    this.send({ type: "needs.up" });
  }

  /** Gives the chart an event, and tells the service of what came of it. */
  send(event: ServiceEvent, cause: ServiceCause = "state", failure?: ServiceFailure): void {
    if (event.type === "stop") this.wasWell ||= this.state === "up";
    this.#chart.send(event, (hasMoved) => {
      if (!hasMoved && cause === "state") return;
      if (hasMoved || event.type === "attempt.failed") this.#since = Date.now();
      if (!this.hasValue) this.value = undefined;
      this.onNotice(cause, failure);
    });
  }

  /** A replacement becomes the current instance. */
  takeOver(): void {
    this.role = "current";
    this.watcher = undefined;
    this.tries = new Tries(this.runtime.definition.retry.attempts);
    for (const callback of this.attempt!.atTakeover.splice(0)) callback();
    this.beginChecksAndTasks();
  }

  /** Tells the service of a failure, and the chart too if it has to act on it. */
  onFailure(kind: FailureKind, error: unknown): void {
    const { cause, isCrash } = FAILURES[kind];
    let { event } = FAILURES[kind];
    // A crash in mid-start only fails that attempt.
    if (isCrash && this.state === "starting") return this.onFailure("attempt.failed", error);
    if (kind === "start.abandoned") this.attempt?.leaveBehind(error);
    // An optional service stays unhealthy after a crash, until it is restarted.
    const awaitsRestart =
      isCrash && this.runtime.definition.optional && this.isRunning && !this.isReplacement;
    if (awaitsRestart) event = "task.failed";
    if (awaitsRestart || kind === "fault.reported") this.#noteCrash(error);
    // A start may throw after its attempt has failed already, as through one of its actors.
    const isCounted = this.state === "retrying";
    if (kind === "attempt.failed" || (kind === "start.threwInStop" && !isCounted))
      this.tries.noteFailure(this.runtime, error);
    if (event === "attempt.failed" && this.tries.isOver) event = "fail";
    if (kind === "check.failed") this.attempt!.checks.timeFailure();
    // A stop goes on past its failures, and ends in `failed` with the first.
    const failsStop = this.state === "stopping" && (event === "fail" || kind === "cleanup.failed");
    if (failsStop) this.stopFailure ??= { error };
    if (failsStop && this.#mayLoseWork) this.runtime.hasFailedCleanup = true;
    if (event && !failsStop) this.send({ type: event, error }, cause, { kind, error });
    else this.onNotice(cause, { kind, error });
  }

  onRecovery(cause: ServiceCause): void {
    const { checks, whyUnhealthy } = this.attempt!;
    checks.timeFailure();
    if (whyUnhealthy) this.send({ type: "check.failed", error: whyUnhealthy.error }, cause);
    else this.send({ type: "checks.passed" }, cause);
  }

  onNotice(cause: ServiceCause, failure?: ServiceFailure): void {
    this.#onChange(this, cause, failure);
    this.watcher?.(failure);
  }

  // The chart's actions follow. Each does the work of a state, and answers with an event.

  /** Reads the table afresh for the next attempt. An async schema may hang, as `start` may. */
  readTable(work: Work): void {
    const { runtime } = this;
    const { schema, tableSchema } = runtime.definition;
    const table = (this.table = (this.isReplacement && this.table) || tableOf(runtime));
    this.#keepSecrets([table]);
    const accept = (config: unknown): void => {
      if (work.isCancelled) return;
      this.#config = schema && config;
      // A schema may have turned a secret into another, as by decoding it.
      if (schema) this.#keepSecrets([table, config]);
      this.attempt = new Attempt(runtime, this);
      this.send({ type: this.state === "waiting" ? "start" : "retry" });
    };
    if (!tableSchema) return accept(undefined);

    // A schema that throws or hangs may answer the next time. One that has refused the table will not.
    const refuse = (error: unknown): unknown =>
      work.isCancelled ||
      this.onFailure(isInvalidTable(error) ? "table.refused" : "attempt.failed", error);
    readConfig(runtime, table, this.#limit, work).then(accept, refuse);
  }

  async runAttempt(work: Work): Promise<void> {
    const attempt = this.attempt!;
    // An idle process ends, and a restart must never end it.
    const keepAlive = this.isRequiredRestart ? "always" : undefined;
    const scope = createScope(attempt, this.needs, this.#config);
    const outcome = await attempt.run(scope, this.#limit, keepAlive);
    if (work.isCancelled) {
      if ("error" in outcome && outcome.failure) this.onFailure(outcome.failure, outcome.error);
    } else if ("value" in outcome) {
      this.value = outcome.value;
      this.#startedTick = tick();
      this.send({ type: "started" });
    } else {
      void attempt.end();
      this.onFailure("attempt.failed", outcome.error);
    }
  }

  /** Cleans up after a failed attempt, and waits before the next. */
  async pause(work: Work): Promise<void> {
    const { background } = this.runtime.control;
    await this.attempt?.end();
    if (work.isCancelled) return;
    const keepAlive = this.runtime.definition.optional ? "never" : "always";
    work.onCancel = background.timer(() => this.readTable(work), this.tries.pause, keepAlive);
  }

  /** Begins the checks, and the tasks when their turn comes. Until a takeover, only early checks run. */
  beginChecksAndTasks(): void {
    if (!this.isRunning) return;
    const { control, tasksMayBegin } = this.runtime;
    const attempt = this.attempt!;
    // A check that is not early may watch a task, which has to wait for the old instance's tasks.
    const followsOld = this.purpose === "refresh";
    attempt.checks.begin({ atOnce: this.#checksAtOnce, rest: !followsOld });
    if (attempt.crash && this.state === "up") this.onRecovery("check.failed");
    if (this.isReplacement) return;
    void tasksMayBegin.then(() => {
      if (!this.isRunning) return;
      if (followsOld) attempt.checks.begin({ atOnce: false, rest: true });
      if (!attempt.crash && !control.hasGivenUp) attempt.tasks.begin();
    });
  }

  async stopAttempt(): Promise<void> {
    const isOnItsWay = !this.hasValue || this.isReplacement;
    const isSuperseded = isOnItsWay && !this.#keepsTable && this.tableChanged;
    await this.attempt?.end(isSuperseded && !this.runtime.control.hasGivenUp);
    this.send(this.stopFailure ? { type: "fail", ...this.stopFailure } : { type: "stopped" });
  }

  /** An instance whose task has crashed keeps its value and its cleanups until it is stopped. */
  async finish(): Promise<void> {
    if (this.hasValue) return this.attempt!.checks.end();
    // An instance that ends without having been stopped may still have an attempt to clean up.
    await this.attempt?.end();
    this.needs = new Map();
    this.watcher = undefined;
    this.#keepSecrets([]);
    this.#noteEnded();
  }

  #noteCrash(error: unknown): void {
    if (!this.attempt!.crash) this.tries.noteFailure(this.runtime, error, ageOf(this.#startedTick));
    this.attempt!.crash ??= { error };
  }

  /** Whether it has been in service, and is not an optional one that was unwell already. */
  get #mayLoseWork(): boolean {
    const { optional } = this.runtime.definition;
    return this.hasValue && !this.isReplacement && (this.wasWell || !optional);
  }

  /** An attempt that the app's start awaits needs no limit, since `startTimeout` bounds them all. */
  get #limit(): Limit | undefined {
    const { optional, timeout } = this.runtime.definition;
    return this.purpose === "start" && !optional && !timeout
      ? undefined
      : this.runtime.attemptLimit;
  }

  get #checksAtOnce(): boolean {
    return this.isReplacement || this.runtime.control.isSupervised;
  }

  /** What this instance makes of its app's health. */
  get #health(): ServiceStatus["health"] {
    const { definition, outage, restart } = this.runtime;
    const { value: state, context } = this.#chart.snapshot;
    const isRetrying = state === "retrying" || (state === "starting" && context.attempt > 1);
    if (definition.optional)
      return outage || state === "unhealthy" || state === "failed" ? "degraded" : "up";
    if (restart === "stopping") return "starting";
    if (this.isRequiredRestart && !context.hasValue) {
      return this.isPending && !isRetrying ? "starting" : "unhealthy";
    }
    if (state === "failed") return "failed";
    if (this.illness === 2) return "unhealthy";
    if (this.earlyChecks.some(({ status }) => status.critical && status.result === "pending"))
      return "starting";
    return state === "unhealthy" || isRetrying ? "degraded" : "up";
  }

  /** Keeps the secrets of these tables masked, in place of those that it kept before. */
  #keepSecrets(tables: readonly unknown[]): void {
    const { control, definition } = this.runtime;
    const earlier = this.#forgetSecrets;
    this.#forgetSecrets = tables.map((table) => control.secrets.keep([definition.name], table));
    for (const forget of earlier) forget();
  }
}
