import { readTimeout } from "../../../machines/timeouts.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { isStarting } from "../../app/lifecycle/states.js";
import { awaitHooks } from "./exit.js";
import { HEADINGS, type FailureWatch } from "./FailureWatch.js";
import type { Reporter } from "./Reporter.js";
import { awaitStart, waitingSubApps } from "./starts.js";

export const DEFAULT_DEADLINES = { startTimeout: 30_000, stopTimeout: 10_000 };

/** Sees one app through from its start to its last hook, and stops it when the process should end. */
export class Supervisor {
  readonly control: AppControl;
  /** Resolves when the app has started, with any plugins that came late. Otherwise it never does. */
  readonly started: Promise<unknown>;
  /** Resolves when the app has been stopped, and its last hooks are over. */
  readonly finished: Promise<void>;
  #stopCalls = 0;

  constructor(control: AppControl, reporter: Reporter, failures: FailureWatch) {
    const { app } = (this.control = control);
    control.ownsProcess = true;
    control.background.detach();
    app.defaults("lifecycle", DEFAULT_DEADLINES);
    app.watch("lifecycle", () => app.defaults("lifecycle", DEFAULT_DEADLINES));

    this.started = awaitStart(control, (error) => failures.failOutside(HEADINGS.start, error));
    followFamily(control, (member) => {
      failures.watch(member);
      reporter.followProblems(member);
      member.serviceHost?.noteSupervised();
    });
    this.finished = control.shutdown.closed.then(async () => {
      const error = await awaitHooks(control, reporter);
      if (error) failures.report(HEADINGS.stop, error);
    });
  }

  /** Whether the program waits for the stop itself, so that its code may go on after that. */
  get isAwaitedByProgram(): boolean {
    return this.control.shutdown.timesAwaited > this.#stopCalls;
  }

  /** Each failed cleanup is reported as it happens, so the rejection has nothing to add. */
  stop(): void {
    this.#stopCalls++;
    this.control.app.stop().catch(() => {});
  }

  /** Drains first, if the app has a `drainDelay` and has been getting traffic. */
  drainAndStop(): void {
    const { app, state, isStartingLate, config } = this.control;
    const hasTraffic = state === "running" && !isStartingLate;
    if (!hasTraffic || !readTimeout(config.stored, "drainDelay")) return this.stop();
    app.actor.send({ type: "drain" });
  }

  /** Node has nothing left to wait for, so whatever we still wait for will never come. */
  onIdle(): void {
    const { lateStart, startDeadlines, state, waits } = this.control;
    if (isStarting(state) || lateStart?.isPending) startDeadlines.giveUp();
    else if (!waits.giveUp() && !this.#giveUpOnSubApp()) this.stop();
  }

  /** False if none is stuck. A sub-app that has set a `startTimeout` is judged by that alone. */
  #giveUpOnSubApp(): boolean {
    if (this.control.hasGivenUp) return false;
    // The innermost comes first, since the others may be waiting for it.
    const stuck = waitingSubApps(this.control).findLast(
      ({ shutdown }) => !shutdown.limitOf("startTimeout"),
    );
    stuck?.startDeadlines.giveUp();
    return stuck !== undefined;
  }
}

/** Calls `visit` once for an app and for each of its sub-apps, including those mounted later. */
function followFamily(root: AppControl, visit: (member: AppControl) => void): void {
  const visited = new WeakSet<AppControl>();
  const follow = (top: AppControl): void => {
    for (const member of top.family()) {
      if (visited.has(member)) continue;
      visited.add(member);
      member.journal.subscribe(({ event }) => {
        if (event.type === "mount") follow([...member.children].at(-1)!);
      });
      visit(member);
    }
  };
  follow(root);
}
