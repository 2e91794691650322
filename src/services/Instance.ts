import { adopt } from "../../machines/config/adopt.js";
import {
  SERVICE_WORK,
  serviceMachine,
  type ServiceEvent,
  type ServiceState,
} from "../../machines/serviceMachine.js";
import { Deadline, type Limit } from "../app/base/Deadline.js";
import type { ServiceCause } from "../app/base/JournalEvent.js";
import type { ServiceStatus } from "../app/base/ServiceStatus.js";
import { unfinished } from "../app/shutdown/StopWaits.js";
import { Attempt } from "./Attempt.js";
import { ChartRunner, type Work } from "./ChartRunner.js";
import { FAILURES, type Failure, type FailureKind } from "./failures.js";
import type { Runner } from "./Runner.js";
import type { ServiceScope } from "./ServiceTypes.js";
import { readConfig, tableOf } from "./tables.js";

type OnChange = (instance: Instance, cause: ServiceCause, failure?: Failure) => void;

/** One instance of a service, from its first attempt to its last cleanup. It does what its chart says. */
export class Instance {
  readonly number: number;
  value: unknown;
  /** The table that the latest attempt started with. */
  table: unknown;
  /** The instances whose values it was given, by name, until it has ended. */
  needs: ReadonlyMap<string, Instance> = new Map();
  attempt: Attempt | undefined;
  /** Resolves when its last cleanup is over. */
  readonly ended: Promise<void>;
  readonly #runner: Runner;
  readonly #onChange: OnChange;
  readonly #chart: ChartRunner<typeof serviceMachine, (typeof SERVICE_WORK)[number]>;
  #config: unknown;
  #since = Date.now();
  /** Undefined unless this is a refresh's new instance that has not taken over. */
  #atTakeover: (() => void)[] | undefined;
  #stopFailure: { error: unknown } | undefined;
  #noteEnded!: () => void;
  #forgetSecrets: (() => void) | undefined;

  /** Any instance but the first is a replacement, and gets one attempt. */
  constructor(runner: Runner, number: number, onChange: OnChange) {
    this.#runner = runner;
    this.#onChange = onChange;
    this.number = number;
    if (number > 1) this.#atTakeover = [];
    this.ended = new Promise((resolve) => (this.#noteEnded = resolve));
    const attempts = number > 1 ? 1 : runner.definition.retry.attempts;
    this.#chart = new ChartRunner(serviceMachine, SERVICE_WORK, this, { attempts });
  }

  get state(): ServiceState {
    return this.#chart.snapshot.value;
  }

  get hasValue(): boolean {
    return this.#chart.snapshot.context.hasValue;
  }

  /** Whether it is still on its way up. */
  get isPending(): boolean {
    return this.#chart.snapshot.hasTag("pending");
  }

  get isWell(): boolean {
    return this.state === "up" || this.state === "unhealthy";
  }

  get isStale(): boolean {
    const { control, definition } = this.#runner;
    if (!this.hasValue) return false;
    return !Object.is(adopt(tableOf(control, definition.name), this.table), this.table);
  }

  get status(): ServiceStatus {
    const { attempt, attempts, error } = this.#chart.snapshot.context;
    const { number: instance, state, table, isStale: stale } = this;
    return {
      ...{ name: this.#runner.definition.name, instance, state, since: this.#since },
      ...{ attempt, attempts, stale, table, checks: this.attempt?.checks.statuses ?? [] },
      ...((error !== undefined || state === "failed") && { error }),
    };
  }

  /** Gives the chart an event, and tells the service of what came of it. */
  send(event: ServiceEvent, cause: ServiceCause = "state", failure?: Failure): void {
    const before = this.state;
    this.#chart.send(event, () => {
      if (this.state !== before) this.#since = Date.now();
      else if (cause === "state") return;
      if (!this.hasValue) this.value = undefined;
      this.#onChange(this, cause, failure);
    });
  }

  /** Tells the service of a failure, and the chart too if it has to act on it. */
  readonly fail = (kind: FailureKind, error: unknown): void => {
    const { cause, event } = FAILURES[kind];
    if (event === "fail") this.attempt?.leaveBehind(error);
    // A stop goes on past its failures, and ends in `failed` with the first.
    const spoilsStop = this.state === "stopping" && (event === "fail" || kind === "cleanup.failed");
    if (spoilsStop) this.#stopFailure ??= { error };
    if (event && !spoilsStop) this.send({ type: event, error }, cause, { kind, error });
    else this.#onChange(this, cause, { kind, error });
  };

  /** A replacement becomes the current instance. */
  takeOver(): void {
    const callbacks = this.#atTakeover ?? [];
    this.#atTakeover = undefined;
    for (const callback of callbacks) callback();
    this.serve();
  }

  // The chart's actions follow. Each does the work of a state, and answers with an event.

  /** Reads the table afresh for the next attempt. An async schema may hang, as `start` may. */
  readTable(work: Work): void {
    const runner = this.#runner;
    const { control } = runner;
    const { name, schema } = runner.definition;
    const table = (this.table = tableOf(control, name));
    this.#forgetSecrets?.();
    this.#forgetSecrets = control.secrets.keep([name], table);
    const accept = (config: unknown): void => {
      if (work.isCancelled) return;
      this.#config = config;
      this.attempt = new Attempt(runner, this.fail, () => this.#noteCheckPassed());
      this.send({ type: this.state === "waiting" ? "start" : "retry" });
    };
    if (!schema) return accept(undefined);

    const refuse = (error: unknown): unknown =>
      work.isCancelled || this.fail("table.refused", error);
    const deadline = new Deadline(control.background, this.#limit, (passed) =>
      refuse(unfinished(`The schema of ${runner.describe()}`, passed)),
    );
    work.onCancel = () => deadline.cancel();
    readConfig(control, name, schema, table).then(accept, refuse);
  }

  async runAttempt(work: Work): Promise<void> {
    const attempt = this.attempt!;
    const outcome = await attempt.run(this.#createScope(), this.#limit);
    if (work.isCancelled) {
      if ("error" in outcome && outcome.isOwn) this.fail("start.threwInStop", outcome.error);
    } else if ("value" in outcome) {
      this.value = outcome.value;
      this.send({ type: "started" });
    } else {
      void attempt.end();
      this.fail("attempt.failed", outcome.error);
    }
  }

  /** Cleans up after a failed attempt, and waits before the next. The pause keeps the process alive. */
  async pause(work: Work): Promise<void> {
    await this.attempt!.end();
    if (work.isCancelled) return;
    const ms = this.#runner.pauseAfter(this.#chart.snapshot.context.attempt);
    work.onCancel = this.#runner.control.background.timer(() => this.readTable(work), ms, "always");
  }

  /** Begins the checks, and the tasks when their turn comes. A replacement waits for its takeover. */
  serve(): void {
    const { control, tasksMayBegin } = this.#runner;
    if (this.#atTakeover) return;
    this.attempt!.checks.begin();
    void tasksMayBegin.then(() => {
      if (this.isWell && !control.hasGivenUp) this.attempt!.tasks.begin();
    });
  }

  async stopAttempt(): Promise<void> {
    await this.attempt!.end();
    this.send(this.#stopFailure ? { type: "fail", ...this.#stopFailure } : { type: "stopped" });
  }

  /** An instance whose task has crashed keeps its value and its cleanups until it is stopped. */
  async finish(): Promise<void> {
    if (this.hasValue) return this.attempt!.checks.end();
    // An instance that ends without having been stopped may still have an attempt to clean up.
    await this.attempt?.end();
    this.needs = new Map();
    this.#forgetSecrets?.();
    this.#noteEnded();
  }

  get #limit(): Limit | undefined {
    return this.#runner.attemptLimit(this.number === 1);
  }

  #noteCheckPassed(): void {
    const failing = this.attempt!.checks.statuses.find(({ result }) => result === "failed");
    this.send(
      failing ? { type: "check.failed", error: failing.error } : { type: "checks.passed" },
      "check.passed",
    );
  }

  #createScope(): ServiceScope {
    const { definition, shared } = this.#runner;
    const values = definition.needs.map(([alias, { name }]) => [
      alias,
      this.needs.get(name)!.value,
    ]);
    const isReplacement = (): boolean => this.#atTakeover !== undefined;
    return this.attempt!.createScope(Object.fromEntries(values) as object, this.#config, {
      name: definition.name,
      shared,
      get isReplacement() {
        return isReplacement();
      },
      onTakeover: (callback) => void this.#atTakeover?.push(callback),
    });
  }
}
