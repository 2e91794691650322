import { AppcoreError } from "../../../machines/AppcoreError.js";
import { LONGEST_TIMER } from "../../../machines/timeouts.js";
import { controlOf, type AppControl } from "../../app/api/AppControl.js";
import type { AnyApp } from "../../app/api/AppTypes.js";
import { timeLeftOf } from "../../app/base/Deadline.js";
import { isThenable, warn } from "../../app/base/platform.js";
import { findUnknownOption } from "../../config/unknownOption.js";
import { toLogWriter, type Logger } from "../../inspect/log/Logger.js";
import { failedLoads } from "../load/pendingLoads.js";
import { flushOutput, lastStepLimit, linger, onReaderGone } from "./exit.js";
import { FailureWatch, HEADINGS } from "./FailureWatch.js";
import { serveProbes, verdictOn, type ProbeAddress, type Verdict } from "./probes.js";
import { Reporter } from "./Reporter.js";
import { onSignals } from "./signals.js";
import { DEFAULT_DEADLINES, Supervisor } from "./Supervisor.js";

export interface RunOptions {
  /** Keep the process up until a signal, even if the app fails, so that it can be looked at. */
  stayUp?: boolean | undefined;
  /** Where to serve `/ready` and `/live`, from the call of `run` until the exit. */
  probes?: ProbeAddress | undefined;
  /** Gets what `logTo` writes, and the reports that would otherwise go to standard error. */
  logger?: Logger | undefined;
}

const LOADING: Verdict = { word: "startup", ready: false, live: true };
const NOT_LOADED: Verdict = { word: "fail", ready: false, live: false };

/** Where the process remembers its owner, for the ESM and CommonJS copies alike. */
const OWNER = Symbol.for("appcore.run");

/**
 * Gives the process to an app: deadlines, signals, reports and the exit code. Resolves when the app
 * is running, and never rejects, because a failed start ends the process. Given a promise of an
 * app, it reports a failure to load in the same way. Only the first call's options count.
 */
export function run<App extends AnyApp>(
  app: App | PromiseLike<App>,
  options?: RunOptions,
): Promise<App> {
  if (isThenable(app)) {
    const owner = ownerOfProcess(options);
    return Promise.resolve(app).then(run, (error) => owner.failLoad(error));
  }
  const control = controlOf(app);
  return ownerOfProcess(options)
    .adopt(control)
    .then(() => app);
}

function ownerOfProcess(given: RunOptions | undefined): ProcessOwner {
  const options = given ?? {};
  // Only a warning, since programs may pass an object that has other uses too.
  const complaint = findUnknownOption(options, ["stayUp", "probes", "logger"], "run()");
  if (complaint) warn(complaint);
  return ((process as { [OWNER]?: ProcessOwner })[OWNER] ??= new ProcessOwner(options));
}

/** The process from the first call of `run` to the exit. Its app may still be loading. */
class ProcessOwner {
  readonly #reporter = new Reporter();
  readonly #failures = new FailureWatch(this.#reporter, () => this.#noteFailure());
  readonly #stayUp: boolean;
  /** Never resolves if an option is bad, or the probes cannot listen. */
  readonly #optionsApplied: Promise<void>;
  #supervisor: Supervisor | undefined;
  #keepAlive: NodeJS.Timeout | undefined;
  #isExiting = false;

  constructor(options: RunOptions) {
    this.#stayUp = options.stayUp ?? false;
    onSignals((signal) => this.#onSignal(signal));
    onReaderGone(() => this.#stopUnlessStayingUp());
    process.on("beforeExit", () => this.#onIdle());
    this.#optionsApplied = new Promise((resolve) => {
      this.#apply(options).then(resolve, (error) =>
        this.#failures.failOutside(HEADINGS.start, error),
      );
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
    this.#failures.failOutside(HEADINGS.start, error);
    if (!this.#supervisor) void this.#exit();
    return new Promise(() => {});
  }

  async #apply({ logger, probes }: RunOptions): Promise<void> {
    if (logger !== undefined) this.#reporter.logger = toLogWriter(logger, "the option logger");
    if (probes !== undefined) await serveProbes(probes, () => this.#verdict());
  }

  #supervise(control: AppControl): Supervisor {
    if (this.#stayUp) this.#keepAlive = setInterval(() => {}, LONGEST_TIMER);
    this.#reporter.follow(control);
    const supervisor = new Supervisor(control, this.#reporter, this.#failures);
    void supervisor.finished.then(() => this.#exit());
    if (this.#failures.outside) this.#stopUnlessStayingUp();
    return supervisor;
  }

  #verdict(): Verdict {
    if (this.#supervisor) return verdictOn(this.#supervisor.control.app);
    return this.#failures.outside ? NOT_LOADED : LOADING;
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
    const timeout = control ? timeLeftOf(lastStepLimit(control)) : DEFAULT_DEADLINES.stopTimeout;
    if (!(await flushOutput(timeout))) {
      this.#reporter.notice("Some output is lost, because its reader did not take it in time.");
    }
    process.exit();
  }
}
