import type { AppcoreError } from "../../../machines/AppcoreError.js";
import { sendInternal } from "../../../machines/internalEvents.js";
import type { AppSecrets } from "../../secrets/AppSecrets.js";
import { maskedError } from "../../secrets/maskedError.js";
import type { Driver } from "../base/Driver.js";
import { bullets } from "../base/SlowWork.js";
import { describeLock, quoteName } from "../lifecycle/describeLocks.js";
import type { Errors } from "../lifecycle/Errors.js";
import type { Locks } from "../lifecycle/Locks.js";
import { isStarting } from "../lifecycle/states.js";
import type { Member, PluginRegistry } from "./PluginRegistry.js";

interface DeadlinesHost {
  hasGivenUp: boolean;
  isStartingLate: boolean;
  driver: Driver;
  errors: Errors;
  locks: Locks;
  plugins: PluginRegistry;
  secrets: AppSecrets;
  shutdown: { fail(error: unknown, plugin: string | undefined): void };
}

/** What happens when a start takes too long, or can never finish. */
export class StartDeadlines {
  readonly #host: DeadlinesHost;

  constructor(host: DeadlinesHost) {
    this.#host = host;
  }

  /** Whether the app, or what came late, is starting and has not been given up. */
  get isUnderWay(): boolean {
    const { driver, hasGivenUp, isStartingLate } = this.#host;
    return (isStarting(driver.state) || isStartingLate) && !hasGivenUp;
  }

  /** When the start began, on the monotonic clock. */
  get beganTick(): number {
    return this.#host.driver.context.beganTick;
  }

  /** Counts `startTimeout` from now, for an app that was made well before its start. */
  restart(): void {
    sendInternal(this.#host.driver.actor, { type: "begin" });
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

  /** The error for `lifecycle.startTimeout`, which the chart keeps. */
  missedByApp(timeout: number): AppcoreError {
    const reason = `The app did not start within ${timeout} ms.`;
    return this.#error("APPCORE_TIMEOUT", reason, "lifecycle.startTimeout");
  }

  /** Acts on one plugin's own `timeout`. It fails the app only if the app is still starting. */
  missedByPlugin(member: Member, timeout: number): void {
    const name = quoteName(member.node.name, this.#host.secrets.masker);
    const reason = `Plugin ${name} did not start within ${timeout} ms.`;
    this.#giveUp(this.#error("APPCORE_TIMEOUT", reason, "timeout"), [member], member.node.name);
  }

  /** Gives up on every start that is under way: at a deadline, or without one as stuck. */
  giveUp(timeout?: number): void {
    const stuck = "The start can never finish: nothing is left that could release its locks.";
    const error = timeout ? this.missedByApp(timeout) : this.#error("APPCORE_STUCK", stuck);
    this.#giveUp(error, this.#host.plugins.starting);
  }

  #giveUp(error: AppcoreError, members: Member[], plugin?: string): void {
    const { driver, errors, plugins, shutdown } = this.#host;
    if (isStarting(driver.state)) sendInternal(driver.actor, { type: "deadline", error, plugin });
    else if (driver.state === "stopping") shutdown.fail(error, plugin);
    else errors.record(error, { plugin });
    plugins.abandon(members, error);
  }

  #error(code: "APPCORE_TIMEOUT" | "APPCORE_STUCK", reason: string, key?: string): AppcoreError {
    const message = `${reason} Still waiting for:${bullets(this.describeWaiting())}`;
    return maskedError(code, message, key ? { key } : {});
  }
}
