import { AppcoreError } from "../../../machines/AppcoreError.js";
import { isTable } from "../../../machines/config/Table.js";
import { LONGEST_TIMER, readTimeout } from "../../../machines/timeouts.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { nextTask } from "../../app/base/nextTask.js";
import { routeWarnings } from "../../app/base/platform.js";
import { isStarting } from "../../app/lifecycle/states.js";
import { checkFields, FUNCTION, isText, type Rule } from "../../config/checkFields.js";
import { toLogWriter, type Logger } from "../../inspect/log/Logger.js";
import { failedLoads } from "../load/pendingLoads.js";
import { DEFAULT_DEADLINES, exit, failForLostWorkers } from "./exit.js";
import { FailureWatch, HEADINGS } from "./FailureWatch.js";
import { Job } from "./Job.js";
import { LoadWatch } from "./LoadWatch.js";
import { serveProbes, type ProbeAddress } from "./probes.js";
import { Reporter } from "./Reporter.js";
import { exitCodeOf, onReaderGone, onSignals } from "./signals.js";
import { awaitFirstAttempts, awaitStart, waitingSubApps } from "./starts.js";

export interface RunOptions<App = AnyApp> {
  /**
   * The work of a script, such as a migration. It is called once the app runs, and the app stops when
   * it settles. The exit code is 0 only if it has returned with no stop signal before that.
   */
  job?: ((app: App, signal: AbortSignal) => unknown) | undefined;
  /** Keep the process up until a signal, even if the app fails, so that it can be looked at. */
  stayUp?: boolean | undefined;
  /** Where to serve `/ready`, `/live` and perhaps `/metrics`, from the call of `run` until the exit. */
  probes?: ProbeAddress | undefined;
  /** Gets what `logTo` writes, and the reports that would otherwise go to standard error. */
  logger?: Logger | undefined;
  /** The path of the read-only socket that `appcore status` asks, or `false` for none. */
  control?: string | boolean | undefined;
}

export const RULES: Record<keyof RunOptions, Rule> = {
  stayUp: ["any value, such as a variable's text", () => true],
  probes: ["{ port, host }", isTable],
  logger: ["a logger", (value) => Object(value) === value],
  job: FUNCTION,
  control: ["a path or false", (value) => typeof value === "boolean" || isText(value)],
};

/** Written out, since Windows has no such signal. */
const SIGPIPE_CODE = 141;

/** The process from the first call of `run` to the exit. It stops its app when the process should end. */
export class ProcessOwner {
  readonly options: RunOptions<never>;
  readonly #reporter = new Reporter();
  readonly #failures = new FailureWatch(this.#reporter, () => this.#noteFailure());
  /** Never resolves if an option is bad, or the probes cannot listen. */
  readonly #optionsApplied: Promise<unknown>;
  /** A sub-app may be mounted in more than one place. */
  readonly #followed = new WeakSet<AppControl>();
  /** Missing while the app is loading. */
  #control: AppControl | undefined;
  #started: Promise<unknown> | undefined;
  #job: Job | undefined;
  #loads: LoadWatch | undefined;
  #keepAlive: NodeJS.Timeout | undefined;
  /** The exit code that a signal has earned by cutting the job short. No failure changes it. */
  #signalCode: number | undefined;
  #isExiting = false;

  constructor(options: RunOptions<never>) {
    this.options = options;
    onSignals((signal) => this.#onSignal(signal));
    routeWarnings((warning) => this.#reporter.warning(warning));
    onReaderGone(() => this.#onReaderGone());
    process.on("beforeExit", () => this.#onIdle());
    this.#optionsApplied = this.#applyOptions().catch((error) => this.#failStart(error));
  }

  /** There is only the promise of an app. */
  watchLoads(): void {
    if (!this.#control)
      this.#loads ??= new LoadWatch(this.#reporter, (control) => this.adopt(control));
  }

  /** Takes the app. Resolves when it has started, and never if it does not. */
  adopt(control: AppControl): Promise<unknown> {
    if ((this.#control ??= control) !== control) {
      const message =
        "run() has given this process to another app. Mount this one in it with use().";
      throw new AppcoreError("APPCORE_INVALID_ARGUMENT", message);
    }
    return (this.#started ??= this.#supervise(control));
  }

  /** The promise of an app was rejected. */
  failLoad(error: unknown): Promise<never> {
    this.#loads?.close();
    this.#reporter.view ??= failedLoads.get(Object(error));
    if (!this.#control?.abort.caused(error)) this.#failures.failOutside(HEADINGS.start, error);
    if (!this.#control) void this.#exit();
    return new Promise(() => {});
  }

  get #loadState(): "startup" | "fail" {
    return this.#failures.outside ? "fail" : "startup";
  }

  async #applyOptions(): Promise<void> {
    const { job, logger, probes, control = true } = this.options;
    // The logger comes first, so that it gets the report of any other option.
    if (logger !== undefined) this.#reporter.logger = toLogWriter(logger, "the option logger");
    checkFields(this.options, RULES, "run()");
    this.#job = job && new Job(job);
    if (probes) await serveProbes(probes, () => this.#control?.app ?? this.#loadState);
    if (!control) return;
    // Imported here, so that a program that only loads its config does not pay for it.
    // A deploy may have removed the file by now, and the app can run without it.
    const loaded = await import("../../control/openControl.js").catch(() => undefined);
    await loaded?.openControl(control === true ? undefined : control, () => this.#control);
  }

  #supervise(control: AppControl): Promise<unknown> {
    const { app } = control;
    if (this.options.stayUp) this.#keepAlive = setInterval(() => {}, LONGEST_TIMER);
    this.#loads?.close();
    this.#reporter.follow(control);
    control.ownsProcess = true;
    control.background.detach();
    app.defaults("lifecycle", DEFAULT_DEADLINES);
    app.watch("lifecycle", () => app.defaults("lifecycle", DEFAULT_DEADLINES));

    const appStarted = awaitStart(control).catch((error) => this.#failStart(error));
    this.#follow(control);
    if (this.#failures.outside) this.#stopUnlessStayingUp();
    const started = Promise.all([appStarted, this.#optionsApplied]);
    started
      .then(() => this.#job && this.#runJob(this.#job, control))
      .catch((error) => this.#failures.failOutside(HEADINGS.job, error));
    void control.shutdown.closed.then(() => this.#exit());
    return started;
  }

  /** Follows an app and each of its sub-apps, including those mounted later. */
  #follow(member: AppControl): void {
    if (this.#followed.has(member)) return;
    this.#followed.add(member);
    member.journal.subscribe(({ event }) => {
      if (event.type === "mount") this.#follow([...member.children].at(-1)!);
    });
    this.#failures.watch(member);
    this.#reporter.followProblems(member);
    member.serviceHost?.noteSupervised();
    for (const child of member.children) this.#follow(child);
  }

  async #runJob(job: Job, control: AppControl): Promise<void> {
    // The lines that follow `await run()` come first.
    await new Promise<void>(nextTask);
    await awaitFirstAttempts(control);
    await job.run(control);
  }

  #onSignal(signal: NodeJS.Signals): void {
    const control = this.#control;
    const job = this.#job;
    if (job && job.state !== "returned") process.exitCode = this.#signalCode = exitCodeOf(signal);
    // Until there is an app, there is nothing to clean up.
    if (!control && !this.#isExiting) process.exit();
    const hasTraffic = !job && control?.state === "running" && !control.isStartingLate;
    if (signal === "SIGTERM" && hasTraffic && readTimeout(control.config.stored, "drainDelay"))
      control.app.actor.send({ type: "drain" });
    else control?.app.actor.stop();
  }

  /** Node ignores SIGPIPE, but a job that it cuts short must not count as done. */
  #onReaderGone(): void {
    if (this.#job?.state === "running" && !this.options.stayUp) process.exitCode ||= SIGPIPE_CODE;
    this.#stopUnlessStayingUp();
  }

  /** Node has nothing left to wait for, so whatever we still wait for will never come. */
  #onIdle(): void {
    if (this.#isExiting) return;
    // Node asks again only if its loop has had more work.
    setImmediate(() => {});
    if (this.#job?.giveUp() || this.#loads?.giveUp()) return;
    if (!this.#control) {
      const message = "Loading can never finish: nothing is left for it to wait for.";
      void this.failLoad(new AppcoreError("APPCORE_STUCK", message));
    } else if (!giveUpWaiting(this.#control)) {
      failForLostWorkers(this.#control, this.#reporter);
      this.#control.app.actor.stop();
    }
  }

  #failStart(error: unknown): Promise<never> {
    this.#failures.failOutside(HEADINGS.start, error);
    return new Promise(() => {});
  }

  #noteFailure(): void {
    process.exitCode = this.#signalCode ?? 1;
    queueMicrotask(() => this.#job?.abort());
    this.#stopUnlessStayingUp();
  }

  /** In a microtask, so that the chart has dealt with an error before it is asked to stop. */
  #stopUnlessStayingUp(): void {
    if (!this.options.stayUp) queueMicrotask(() => this.#control?.app.actor.stop());
  }

  #exit(): Promise<never> {
    this.#isExiting = true;
    clearInterval(this.#keepAlive);
    if (this.#job && this.#job.state !== "returned" && !process.exitCode) {
      const message = "The app was stopped before the job had finished.";
      this.#failures.report(HEADINGS.job, new AppcoreError("APPCORE_STOPPED", message));
    }
    return exit(this.#control, this.#failures, this.#reporter);
  }
}

/** Fails a start or a step of the stop as stuck. False if there is none. */
function giveUpWaiting(root: AppControl): boolean {
  if (isStarting(root.state) || root.lateStart?.isPending) {
    root.startDeadlines.giveUp();
    return true;
  }
  if (root.waits.giveUp()) return true;
  if (root.hasGivenUp) return false;
  // The innermost comes first, since the others may be waiting for it.
  // A sub-app that has set a `startTimeout` is judged by that alone.
  const stuck = waitingSubApps(root).findLast(({ shutdown }) => !shutdown.limitOf("startTimeout"));
  stuck?.startDeadlines.giveUp();
  return stuck !== undefined;
}
