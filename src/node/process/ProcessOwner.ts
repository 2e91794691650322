import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { LONGEST_TIMER } from "../../../machines/timeouts.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { timeLeftOf } from "../../app/base/Deadline.js";
import { nextTask } from "../../app/base/nextTask.js";
import { routeWarnings } from "../../app/base/platform.js";
import { findUnknownOption } from "../../config/unknownOption.js";
import { toLogWriter, type Logger } from "../../inspect/log/Logger.js";
import { failedLoads } from "../load/pendingLoads.js";
import { awaitProgram, flushOutput, lastStepLimit, linger, onReaderGone } from "./exit.js";
import { FailureWatch, HEADINGS } from "./FailureWatch.js";
import { Job } from "./Job.js";
import { LoadWatch } from "./LoadWatch.js";
import { serveProbes, verdictOn, type ProbeAddress, type Verdict } from "./probes.js";
import { Reporter } from "./Reporter.js";
import { exitCodeOf, onSignals } from "./signals.js";
import { awaitFirstAttempts } from "./starts.js";
import { DEFAULT_DEADLINES, Supervisor } from "./Supervisor.js";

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

/** Throws on an unknown option. To pass over a misspelled `job` would be to exit with the work undone. */
export function checkNames(options: object): void {
  const known = ["stayUp", "probes", "logger", "job", "control"];
  const complaint = findUnknownOption(options, known, "run()");
  if (complaint) throw complaint;
}

const LOADING: Verdict = { word: "startup", ready: false, live: true };
const NOT_LOADED: Verdict = { word: "fail", ready: false, live: false };

/** Written out, since Windows has no such signal. */
const SIGPIPE_CODE = 141;

/** The process from the first call of `run` to the exit. Its app may still be loading. */
export class ProcessOwner {
  readonly options: RunOptions<never>;
  readonly #reporter = new Reporter();
  readonly #failures = new FailureWatch(this.#reporter, () => this.#noteFailure());
  /** Never resolves if an option is bad, or the probes cannot listen. */
  readonly #optionsApplied: Promise<void>;
  #job: Job | undefined;
  #loads: LoadWatch | undefined;
  #supervisor: Supervisor | undefined;
  #keepAlive: NodeJS.Timeout | undefined;
  /** The exit code that a signal has earned by cutting the job short. No failure changes it. */
  #signalCode: number | undefined;
  #isExiting = false;

  constructor(options: RunOptions<never>) {
    this.options = { ...options };
    onSignals((signal) => this.#onSignal(signal));
    routeWarnings((warning) => this.#reporter.warning(warning));
    onReaderGone(() => this.#onReaderGone());
    process.on("beforeExit", () => this.#onIdle());
    this.#optionsApplied = new Promise((resolve) => {
      this.#apply(options).then(resolve, (error) =>
        this.#failures.failOutside(HEADINGS.start, error),
      );
    });
  }

  /** There is only the promise of an app. A load that does not end is failed as any start would be. */
  watchLoads(): void {
    if (this.#supervisor) return;
    this.#loads ??= new LoadWatch({
      onStep: (control) => this.#reporter.followProblems(control),
      onUnfinished: (control, timeout) => {
        void this.adopt(control);
        control.startDeadlines.giveUp(timeout);
      },
    });
  }

  /** Takes the app. Resolves when it has started, and never if it does not. */
  adopt(control: AppControl): Promise<unknown> {
    const supervisor = (this.#supervisor ??= this.#supervise(control));
    if (supervisor.control !== control) {
      const message =
        "run() has given this process to another app. Mount this one in it with use().";
      throw new AppcoreError("APPCORE_INVALID_ARGUMENT", message);
    }
    return Promise.all([supervisor.started, this.#optionsApplied]);
  }

  /** The promise of an app was rejected. */
  failLoad(error: unknown): Promise<never> {
    this.#loads?.close();
    this.#reporter.view ??= failedLoads.get(Object(error));
    const isOurAbort = this.#supervisor?.control.abort.caused(error);
    if (!isOurAbort) this.#failures.failOutside(HEADINGS.start, error);
    if (!this.#supervisor) void this.#exit();
    return new Promise(() => {});
  }

  async #apply({ job, logger, probes, control = true }: RunOptions<never>): Promise<void> {
    if (logger !== undefined) this.#reporter.logger = toLogWriter(logger, "the option logger");
    checkNames(this.options);
    if (typeof job === "function") {
      this.#job = new Job(job, (error) => this.#failures.failOutside(HEADINGS.job, error));
    } else if (job !== undefined) {
      throw expected("APPCORE_INVALID_ARGUMENT", "a function as the option job", job);
    }
    const currentApp = (): AnyApp | undefined => this.#supervisor?.control.app;
    if (probes !== undefined) await serveProbes(probes, () => this.#verdict(), currentApp);
    if (control === false) return;
    if (control !== true && (typeof control !== "string" || !control)) {
      throw expected("APPCORE_INVALID_ARGUMENT", "a path or false as the option control", control);
    }
    // Imported here, so that a program that only loads its config does not pay for it.
    // A deploy may have removed the file by now, and the app can run without it.
    const loaded = await import("../../control/openControl.js").catch(() => undefined);
    await loaded?.openControl(
      control === true ? undefined : control,
      () => this.#supervisor?.control,
    );
  }

  #supervise(control: AppControl): Supervisor {
    if (this.options.stayUp) this.#keepAlive = setInterval(() => {}, LONGEST_TIMER);
    this.#loads?.close();
    this.#reporter.follow(control);
    const supervisor = new Supervisor(control, this.#reporter, this.#failures);
    void supervisor.finished.then(() => this.#exit());
    if (this.#failures.outside) this.#stopUnlessStayingUp();
    if (this.#job) void this.#runJob(this.#job, supervisor);
    return supervisor;
  }

  async #runJob(job: Job, supervisor: Supervisor): Promise<void> {
    await Promise.all([supervisor.started, this.#optionsApplied]);
    // The lines that follow `await run()` come first.
    await new Promise<void>((resolve) => nextTask(resolve));
    await awaitFirstAttempts(supervisor.control);
    await job.run(supervisor.control, () => supervisor.stop());
  }

  #verdict(): Verdict {
    if (this.#supervisor) return verdictOn(this.#supervisor.control.app);
    return this.#failures.outside ? NOT_LOADED : LOADING;
  }

  #onSignal(signal: NodeJS.Signals): void {
    const job = this.#job;
    if (job && job.state !== "returned") process.exitCode = this.#signalCode = exitCodeOf(signal);
    if (signal === "SIGTERM" && !job) this.#supervisor?.drainAndStop();
    else this.#supervisor?.stop();
    // Until there is an app, there is nothing to clean up.
    if (!this.#supervisor && !this.#isExiting) process.exit();
  }

  /** Node ignores SIGPIPE, but a job that it cuts short must not count as done. */
  #onReaderGone(): void {
    if (this.#job?.state === "running" && !this.options.stayUp) process.exitCode ||= SIGPIPE_CODE;
    this.#stopUnlessStayingUp();
  }

  #onIdle(): void {
    if (this.#isExiting) return;
    // Node asks again only if its loop has had more work.
    setImmediate(() => {});
    if (this.#job?.giveUp() || this.#loads?.giveUp()) return;
    if (this.#supervisor) return this.#supervisor.onIdle();
    const message = "Loading can never finish: nothing is left for it to wait for.";
    void this.failLoad(new AppcoreError("APPCORE_STUCK", message));
  }

  #noteFailure(): void {
    process.exitCode = this.#signalCode ?? 1;
    queueMicrotask(() => this.#job?.abort());
    this.#stopUnlessStayingUp();
  }

  /** In a microtask, so that the chart has dealt with an error before it is asked to stop. */
  #stopUnlessStayingUp(): void {
    if (!this.options.stayUp) queueMicrotask(() => this.#supervisor?.stop());
  }

  /** A cleanup that fails in a refresh or a restart ends no process, but it may have lost work. */
  #failForEarlierCleanups(control: AppControl): void {
    const services = [...control.family()].flatMap(
      ({ serviceHost }) => serviceHost?.describeFailedCleanups() ?? [],
    );
    if (!services.length) return;
    this.#reporter.notice(
      `The exit code is 1, because a cleanup of ${services.join(", ")} failed earlier.`,
    );
    process.exitCode = 1;
  }

  async #exit(): Promise<never> {
    const control = this.#supervisor?.control;
    this.#isExiting = true;
    clearInterval(this.#keepAlive);
    if (this.#job && this.#job.state !== "returned" && !process.exitCode) {
      const message = "The app was stopped before the job had finished.";
      this.#failures.report(HEADINGS.job, new AppcoreError("APPCORE_STOPPED", message));
    }
    // The channel to a parent, as a cluster's worker has, is no work of the program's.
    process.channel?.unref();
    if (control && this.#supervisor?.isAwaitedByProgram && !process.exitCode) {
      const error = await awaitProgram(control, this.#reporter);
      if (error) this.#failures.report(HEADINGS.exit, error);
    } else {
      await linger(control?.shutdown.timeLeft);
    }
    if (control && !process.exitCode) this.#failForEarlierCleanups(control);
    const timeout = control ? timeLeftOf(lastStepLimit(control)) : DEFAULT_DEADLINES.stopTimeout;
    if (!(await flushOutput(timeout))) {
      this.#reporter.notice("Some output is lost, because its reader did not take it in time.");
      process.exitCode ||= 1;
    }
    process.exit();
  }
}
