import { ageOf, tick } from "../../../machines/clock.js";
import { adopt } from "../../../machines/config/adopt.js";
import {
  SERVICE_WORK,
  serviceMachine,
  type ServiceEvent,
  type ServiceState,
} from "../../../machines/serviceMachine.js";
import { Deadline, type Limit } from "../../app/base/Deadline.js";
import type { ServiceCause } from "../../app/base/JournalEvent.js";
import type { ServiceStatus } from "../../app/base/ServiceStatus.js";
import { unfinished } from "../../app/shutdown/StopWaits.js";
import { Attempt } from "./Attempt.js";
import { ChartRunner, type Work } from "../ChartRunner.js";
import { FAILURES, type ServiceFailure, type FailureKind, type Reports } from "./failures.js";
import { RESET_FAILURES_AFTER, type Runner } from "./Runner.js";
import { createScope } from "./scope.js";
import { readConfig, tableOf } from "./tables.js";

/** What an instance was made for. A refresh's gets one attempt, and a restart's as many as it takes. */
export type Purpose = "start" | "refresh" | "restart";

type OnChange = (instance: Instance, cause: ServiceCause, failure?: ServiceFailure) => void;

/** One instance of a service, from its first attempt to its last cleanup. It does what its chart says. */
export class Instance implements Reports {
  readonly number: number;
  readonly purpose: Purpose;
  value: unknown;
  /** The table that the latest attempt started with. */
  table: unknown;
  /** The instances whose values it was given, by name, until it has ended. */
  needs: ReadonlyMap<string, Instance> = new Map();
  attempt: Attempt | undefined;
  /** A refresh or a restart hears of its changes here, after the service has. */
  watcher: ((failure: ServiceFailure | undefined) => void) | undefined;
  /** Resolves when its last cleanup is over. */
  readonly ended: Promise<void>;
  readonly #runner: Runner;
  readonly #onChange: OnChange;
  readonly #chart: ChartRunner<typeof serviceMachine, (typeof SERVICE_WORK)[number]>;
  #config: unknown;
  #since = Date.now();
  #startedTick = 0;
  /** The length of the pause after the latest failed attempt. */
  #pause = 0;
  /** Undefined unless this is a refresh's new instance that has not taken over. */
  #atTakeover: (() => void)[] | undefined;
  #stopFailure: { error: unknown } | undefined;
  #noteEnded!: () => void;
  #forgetSecrets: (() => void) | undefined;

  /** `attempt` is how many attempts an optional service had used when its last instance crashed. */
  constructor(runner: Runner, number: number, purpose: Purpose, onChange: OnChange, attempt = 0) {
    const { optional, retry } = runner.definition;
    this.#runner = runner;
    this.#onChange = onChange;
    this.number = number;
    this.purpose = purpose;
    if (purpose === "refresh") this.#atTakeover = [];
    this.ended = new Promise((resolve) => (this.#noteEnded = resolve));
    const attempts = {
      start: retry.attempts,
      refresh: 1,
      restart: optional ? retry.attempts : Infinity,
    }[purpose];
    this.#chart = new ChartRunner(serviceMachine, SERVICE_WORK, this, { attempt, attempts });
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

  /** Whether it is a refresh's new instance that has not taken over. */
  get isReplacement(): boolean {
    return this.#atTakeover !== undefined;
  }

  /** Whether it has read its table, and that has changed since. */
  get hasOldTable(): boolean {
    const { table } = this;
    const latest = table === undefined ? table : tableOf(this.#runner);
    return latest !== table && !Object.is(adopt(latest, table), table);
  }

  /** Whether it has a value that was made from an old table. */
  get isStale(): boolean {
    return this.hasValue && this.hasOldTable;
  }

  /** Whether it has early checks that have neither passed nor failed. */
  get awaitsEarlyChecks(): boolean {
    if (!this.isRunning || !this.#hasEarlyChecks) return false;
    return this.attempt!.checks.statuses.some(
      ({ critical, result }) => critical && result === "pending",
    );
  }

  /** The attempts that count against its `retry`. A crash after a long time up counts as the first failure. */
  get attemptsUsed(): number {
    const wasUpForLong = this.attempt?.fault && ageOf(this.#startedTick) >= RESET_FAILURES_AFTER;
    return wasUpForLong ? 1 : this.#chart.snapshot.context.attempt;
  }

  get status(): ServiceStatus {
    const { definition, lastFailure } = this.#runner;
    const { attempt, attempts, error = lastFailure?.error } = this.#chart.snapshot.context;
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
      nextAt: state === "retrying" ? this.#since + this.#pause : task?.nextAt,
      waitingFor: this.attempt?.clock.waitingFor,
    };
    if (error !== undefined || state === "failed") status.error = error;
    return status;
  }

  /** Its needs are up. Given a table, it starts with that one, and not with the latest. */
  start(needs: ReadonlyMap<string, Instance>, table?: unknown): void {
    const { attempt, attempts } = this.#chart.snapshot.context;
    this.needs = needs;
    if (attempt) {
      // It follows a crash, so it pauses first, as after any failed attempt.
      const error = this.#runner.lastFailure?.error;
      return this.send({ type: attempt < attempts ? "attempt.failed" : "fail", error });
    }
    this.table = table;
    if (this.#runner.definition.tableSchema) return this.send({ type: "needs.up" });
    // Without a schema there is no work to cancel, so the chart is spared an event.
    this.readTable({ isCancelled: false });
  }

  /** Gives the chart an event, and tells the service of what came of it. */
  send(event: ServiceEvent, cause: ServiceCause = "state", failure?: ServiceFailure): void {
    const before = this.state;
    this.#chart.send(event, () => {
      const { value: state, context } = this.#chart.snapshot;
      if (state === before && cause === "state") return;
      if (state !== before) this.#since = Date.now();
      if (state === "retrying") this.#pause = this.#runner.pauseAfter(context.attempt);
      if (!context.hasValue) this.value = undefined;
      this.#notify(cause, failure);
    });
  }

  /** A replacement becomes the current instance. */
  takeOver(): void {
    const callbacks = this.#atTakeover ?? [];
    this.#atTakeover = this.watcher = undefined;
    for (const callback of callbacks) callback();
    this.serve();
  }

  /** Tells the service of a failure, and the chart too if it has to act on it. */
  readonly onFailure = (kind: FailureKind, error: unknown): void => {
    const { cause, isCrash } = FAILURES[kind];
    let { event } = FAILURES[kind];
    // A crash in mid-start only fails that attempt.
    if (isCrash && this.state === "starting") return this.onFailure("attempt.failed", error);
    if (kind === "start.abandoned") this.attempt?.leaveBehind(error);
    // An optional service stays unhealthy after a crash, until it is restarted.
    const restartsOnCrash =
      this.#runner.definition.optional && this.isRunning && !this.isReplacement;
    if (restartsOnCrash && (isCrash || kind === "task.threw")) event = "task.failed";
    if (kind === "fault.reported" || (restartsOnCrash && event === "task.failed"))
      this.attempt!.fault ??= { error };
    // A stop goes on past its failures, and ends in `failed` with the first.
    const failsStop = this.state === "stopping" && (event === "fail" || kind === "cleanup.failed");
    if (failsStop) this.#stopFailure ??= { error };
    if (event && !failsStop) this.send({ type: event, error }, cause, { kind, error });
    else this.#notify(cause, { kind, error });
  };

  readonly onRecovery = (cause: ServiceCause): void => {
    const problem = this.attempt!.problem;
    this.send(
      problem ? { type: "check.failed", error: problem.error } : { type: "checks.passed" },
      cause,
    );
  };

  readonly onDelay = (cause: ServiceCause): void => this.#notify(cause);

  // The chart's actions follow. Each does the work of a state, and answers with an event.

  /** Reads the table afresh for the next attempt. An async schema may hang, as `start` may. */
  readTable(work: Work): void {
    const runner = this.#runner;
    const { control } = runner;
    const { name, schema, tableSchema } = runner.definition;
    const table = (this.table = (this.isReplacement && this.table) || tableOf(runner));
    this.#forgetSecrets?.();
    this.#forgetSecrets = control.secrets.keep([name], table);
    const accept = (config: unknown): void => {
      if (work.isCancelled) return;
      this.#config = schema && config;
      this.attempt = new Attempt(runner, this);
      this.send({ type: this.state === "waiting" ? "start" : "retry" });
    };
    if (!tableSchema) return accept(undefined);

    const refuse = (error: unknown): unknown =>
      work.isCancelled || this.onFailure("table.refused", error);
    const deadline = new Deadline(control.background, this.#limit, (passed) =>
      refuse(unfinished(`The schema of ${runner.describe()}`, passed)),
    );
    work.onCancel = () => deadline.cancel();
    readConfig(control, name, tableSchema, table).then(accept, refuse);
  }

  async runAttempt(work: Work): Promise<void> {
    const attempt = this.attempt!;
    // An idle process ends, and a restart must never end it.
    const keepAlive = this.#isRequiredRestart ? "always" : undefined;
    const outcome = await attempt.run(this.#createScope(attempt), this.#limit, keepAlive);
    if (work.isCancelled) {
      if ("error" in outcome && outcome.isOwn) this.onFailure("start.threwInStop", outcome.error);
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
    const { control, definition } = this.#runner;
    await this.attempt?.end();
    if (work.isCancelled) return;
    const keepAlive = definition.optional ? "never" : "always";
    work.onCancel = control.background.timer(() => this.readTable(work), this.#pause, keepAlive);
  }

  /** Begins the checks, and the tasks when their turn comes. Until a takeover, only early checks run. */
  serve(): void {
    if (!this.isRunning) return;
    const { control, tasksMayBegin } = this.#runner;
    const attempt = this.attempt!;
    // A check may watch a task, which after a refresh has to wait for the old instance's tasks.
    const checksWait = this.purpose === "refresh" && attempt.tasks.hasAny;
    attempt.checks.begin({ early: this.#hasEarlyChecks, rest: !this.isReplacement && !checksWait });
    if (attempt.fault && this.state === "up") this.onRecovery("check.failed");
    if (this.isReplacement) return;
    void tasksMayBegin.then(() => {
      if (!this.isRunning) return;
      if (checksWait) attempt.checks.begin({ early: false, rest: true });
      if (!attempt.fault && !control.hasGivenUp) attempt.tasks.begin();
    });
  }

  async stopAttempt(): Promise<void> {
    await this.attempt?.end();
    this.send(this.#stopFailure ? { type: "fail", ...this.#stopFailure } : { type: "stopped" });
  }

  /** An instance whose task has crashed keeps its value and its cleanups until it is stopped. */
  async finish(): Promise<void> {
    if (this.hasValue) return this.attempt!.checks.end();
    // An instance that ends without having been stopped may still have an attempt to clean up.
    await this.attempt?.end();
    this.needs = new Map();
    this.watcher = undefined;
    this.#forgetSecrets?.();
    this.#noteEnded();
  }

  get #isRequiredRestart(): boolean {
    return this.purpose === "restart" && !this.#runner.definition.optional;
  }

  get #limit(): Limit | undefined {
    const runner = this.#runner;
    return runner.attemptLimit(this.purpose === "start" && !runner.definition.optional);
  }

  /**
   * Whether its critical checks run as soon as it is up. That is so only under `run` or in a refresh,
   * and with no task: elsewhere a check may watch a task, or a test's fake timers.
   */
  get #hasEarlyChecks(): boolean {
    return !this.attempt!.tasks.hasAny && (this.isReplacement || this.#runner.control.isSupervised);
  }

  /** What this instance makes of its app's health. */
  get #health(): ServiceStatus["health"] {
    const { definition, lastFailure, restart } = this.#runner;
    const { value: state, context } = this.#chart.snapshot;
    const isRetrying = state === "retrying" || (state === "starting" && context.attempt > 1);
    if (definition.optional)
      return lastFailure || state === "unhealthy" || state === "failed" ? "degraded" : "up";
    if (restart === "stopping") return "starting";
    if (this.#isRequiredRestart && !context.hasValue) {
      return this.isPending && !isRetrying ? "starting" : "unhealthy";
    }
    if (state === "failed") return "failed";
    if (state === "unhealthy") {
      const { checks, fault } = this.attempt!;
      const failed = checks.statuses.filter(({ result }) => result === "failed");
      if (fault || failed.some(({ critical }) => critical)) return "unhealthy";
    }
    if (this.awaitsEarlyChecks) return "starting";
    return state === "unhealthy" || isRetrying ? "degraded" : "up";
  }

  #notify(cause: ServiceCause, failure?: ServiceFailure): void {
    this.#onChange(this, cause, failure);
    this.watcher?.(failure);
  }

  #createScope(attempt: Attempt): object {
    const { control, definition } = this.#runner;
    const valueWhileUp = (name: string) => (): unknown => {
      const record = control.services.get(name);
      return record?.status.state === "up" ? record.value : undefined;
    };
    return createScope(attempt, {
      needs: Object.fromEntries(
        definition.needs.map(([alias, { name }]) => [alias, this.needs.get(name)!.value]),
      ),
      wants: Object.fromEntries(
        definition.wants.map(([alias, { name }]) => [alias, valueWhileUp(name)]),
      ),
      config: this.#config,
      instance: this.number,
      atTakeover: () => this.#atTakeover,
    });
  }
}
