import type { AppcoreError } from "../../../machines/AppcoreError.js";
import { tick } from "../../../machines/clock.js";
import { internal } from "../../../machines/lifecycleChart.js";
import { readTimeout } from "../../../machines/timeouts.js";
import { maskedError } from "../../secrets/maskedError.js";
import { Deadline } from "../base/Deadline.js";
import { bullets } from "../base/SlowWork.js";
import { describeLock, quoteName } from "../lifecycle/describeLocks.js";
import { isStarting } from "../lifecycle/states.js";
import type { CodeHost } from "../lifecycle/UserCode.js";
import type { Member, PluginRegistry } from "./PluginRegistry.js";

interface DeadlinesHost extends CodeHost {
  plugins: PluginRegistry;
  shutdown: { fail(error: unknown, plugin: string | undefined): void };
}

const START_TIMEOUT = "lifecycle.startTimeout";

/** Keeps `startTimeout`, and gives up a start that takes too long or can never finish. */
export class StartDeadlines {
  /** When the start began, on the monotonic clock. `startTimeout` counts from here. */
  beganTick = tick();
  readonly #host: DeadlinesHost;
  readonly #deadline: Deadline;
  /** The starts that have been given up, until their plugins are told. */
  #overdue: { members: Member[]; error: AppcoreError } | undefined;

  constructor(host: DeadlinesHost) {
    this.#host = host;
    this.#deadline = new Deadline(host.background, undefined, ({ ms }) => {
      // A late start ends a task after its last lock. If another lock comes first, `follow` arms this again.
      if (host.isStartingLate && !host.locks.isHoldingStart) this.#deadline.moveTo(undefined);
      else this.giveUp(ms);
    });
  }

  /** Whether the app, or what came late, is starting and has not been given up. */
  get isUnderWay(): boolean {
    const { hasGivenUp, isStartingLate, state } = this.#host;
    return (isStarting(state) || isStartingLate) && !hasGivenUp;
  }

  /** Counts `startTimeout` from now, for a start that begins well after its app was made. */
  restart(): void {
    this.beganTick = tick();
    this.#deadline.moveTo(undefined);
    this.follow();
  }

  /** Moves the deadline to where the state and the config put it now. */
  follow(): void {
    const { config, isStartingLate, state } = this.#host;
    const isTimed = isStarting(state) || isStartingLate;
    const ms = isTimed ? readTimeout(config.stored, "startTimeout") : undefined;
    if (ms === this.#deadline.limit?.ms) return;
    this.#deadline.moveTo(ms ? { ms, key: START_TIMEOUT, since: this.beganTick } : undefined);
  }

  /** Each lock that is held, and each need that nothing supplies, in masked words. */
  describeWaiting(options?: { isBrief: boolean }): string[] {
    const { locks, plugins, secrets } = this.#host;
    const { masker } = secrets;
    const needs = new Set([...plugins.blocked].flatMap(({ node }) => node.unmetNames));
    const absent = [...needs]
      .filter((need) => !plugins.members.has(need))
      .map((need) => `plugin ${quoteName(need, masker)}, which nothing supplies`);
    return [...Array.from(locks.held, (lock) => describeLock(lock, masker, options)), ...absent];
  }

  /** Acts on one plugin's own `timeout`. It fails the app only if the app is still starting. */
  missedByPlugin(member: Member, timeout: number): void {
    const name = quoteName(member.node.name, this.#host.secrets.masker);
    this.#giveUp(`Plugin ${name} did not start within ${timeout} ms.`, "timeout", member);
  }

  /** Gives up on every start that is under way: at a deadline, or without one as stuck. */
  giveUp(timeout?: number): void {
    if (timeout) this.#giveUp(`The app did not start within ${timeout} ms.`, START_TIMEOUT);
    else this.#giveUp("The start can never finish: nothing is left that could release its locks.");
  }

  /** Comes before the app's signal aborts, so that an overdue service has failed, and not just stopped. */
  abandonOverdue(): void {
    const overdue = this.#overdue;
    this.#overdue = undefined;
    if (overdue) this.#host.plugins.abandon(overdue.members, overdue.error);
  }

  /** `key` is the setting whose deadline has passed, if any. */
  #giveUp(reason: string, key?: string, member?: Member): void {
    const { driver, errors, plugins, shutdown, state } = this.#host;
    const message = `${reason} Still waiting for:${bullets(this.describeWaiting())}`;
    const error = key
      ? maskedError("APPCORE_TIMEOUT", message, { key })
      : maskedError("APPCORE_STUCK", message);
    const options = { plugin: member?.node.name };
    this.#overdue = { members: member ? [member] : plugins.starting, error };
    if (isStarting(state)) driver.actor.send(internal({ type: "deadline", error }, options));
    else if (state === "stopping") shutdown.fail(error, options.plugin);
    else errors.record(error, options);
  }
}
