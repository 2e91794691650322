import { AppcoreError } from "../../../machines/AppcoreError.js";
import { LONGEST_TIMER } from "../../../machines/timeouts.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { checkLogger } from "../../inspect/log/Logger.js";
import { failedLoads } from "../load/pendingLoads.js";
import { DEFAULT_DEADLINES, lastStepDeadline } from "./deadlines.js";
import { flushOutput, linger, onReaderGone } from "./exit.js";
import { START_FAILED } from "./FailureWatch.js";
import { verdictOn, type Verdict } from "./probes.js";
import { Reporter } from "./Reporter.js";
import { checkProbeAddress, type RunOptions } from "./RunOptions.js";
import { serveProbes } from "./serveProbes.js";
import { onSignals } from "./signals.js";
import { Supervisor } from "./Supervisor.js";

const LOADING: Verdict = { word: "startup", ready: false, live: true };
const NOT_LOADED: Verdict = { word: "fail", ready: false, live: false };

/** The process from the first call of `run` to the exit. Its app may still be loading. */
export class ProcessOwner {
  readonly #reporter = new Reporter();
  readonly #stayUp: boolean;
  /** Never resolves if an option is bad, or the probes cannot listen. */
  readonly #optionsApplied: Promise<void>;
  #supervisor: Supervisor | undefined;
  #keepAlive: NodeJS.Timeout | undefined;
  /** A failure of the load or of an option. It may come before there is an app. */
  #startFailure: { error: unknown } | undefined;
  #isExiting = false;

  constructor(options: RunOptions) {
    this.#stayUp = options.stayUp ?? false;
    onSignals((signal) => this.#onSignal(signal));
    onReaderGone(() => this.#stopUnlessStayingUp());
    process.on("beforeExit", () => this.#onIdle());
    this.#optionsApplied = new Promise((resolve) => {
      this.#apply(options).then(resolve, (error) => this.#failStart(error));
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
    this.#reporter.view ??= failedLoads.get(Object(error));
    this.#failStart(error);
    if (!this.#supervisor) void this.#exit();
    return new Promise(() => {});
  }

  async #apply({ logger, probes }: RunOptions): Promise<void> {
    if (logger !== undefined) this.#reporter.logger = checkLogger(logger, "the option logger");
    if (probes === undefined) return;
    checkProbeAddress(probes);
    await serveProbes(probes, () => this.#verdict());
  }

  #supervise(control: AppControl): Supervisor {
    if (this.#stayUp) this.#keepAlive = setInterval(() => {}, LONGEST_TIMER);
    this.#reporter.follow(control);
    const supervisor = new Supervisor(control, this.#reporter, () => this.#noteFailure());
    void supervisor.finished.then(() => this.#exit());
    if (this.#startFailure) {
      supervisor.recordInApp(this.#startFailure.error);
      this.#stopUnlessStayingUp();
    }
    return supervisor;
  }

  #verdict(): Verdict {
    if (this.#supervisor) return verdictOn(this.#supervisor.control.app);
    return this.#startFailure ? NOT_LOADED : LOADING;
  }

  #onSignal(signal: NodeJS.Signals): void {
    if (signal === "SIGTERM") this.#supervisor?.drainAndStop();
    else this.#supervisor?.stop();
    // Until there is an app, there is nothing to clean up.
    if (!this.#supervisor && !this.#isExiting) process.exit();
  }

  #onIdle(): void {
    if (this.#isExiting) return;
    // Node asks again only if its loop has had more work.
    setImmediate(() => {});
    if (this.#supervisor) return this.#supervisor.onIdle();
    const message = "Loading can never finish: nothing is left for it to wait for.";
    void this.failLoad(new AppcoreError("APPCORE_STUCK", message));
  }

  #failStart(error: unknown): void {
    this.#reporter.failure({ heading: START_FAILED, error });
    this.#startFailure ??= { error };
    this.#supervisor?.recordInApp(error);
    this.#noteFailure();
  }

  #noteFailure(): void {
    process.exitCode = 1;
    this.#stopUnlessStayingUp();
  }

  /** In a microtask, so that the chart has dealt with an error before it is asked to stop. */
  #stopUnlessStayingUp(): void {
    if (!this.#stayUp) queueMicrotask(() => this.#supervisor?.stop());
  }

  async #exit(): Promise<never> {
    const control = this.#supervisor?.control;
    this.#isExiting = true;
    clearInterval(this.#keepAlive);
    await linger(control?.shutdown.timeLeft);
    const timeout = control ? lastStepDeadline(control)?.ms : DEFAULT_DEADLINES.stopTimeout;
    if (!(await flushOutput(timeout))) {
      this.#reporter.notice("Some output is lost, because its reader did not take it in time.");
    }
    process.exit();
  }
}
