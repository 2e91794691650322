import { readTimeout } from "../../../machines/timeouts.js";
import { concealInner } from "../../secrets/concealInner.js";
import { maskedError } from "../../secrets/maskedError.js";
import { Deadline, type Limit } from "../base/Deadline.js";
import type { Listener } from "../base/Emitter.js";
import { bullets, firstFew } from "../base/SlowWork.js";
import { quoteName } from "../lifecycle/describeLocks.js";
import { nextEntry } from "../lifecycle/LateStart.js";
import type { PluginRun } from "../lifecycle/PluginRun.js";
import type { CodeHost } from "../lifecycle/UserCode.js";
import type { PlainPlugin } from "../plugins/checkPlugin.js";
import type { PluginRegistry } from "../plugins/PluginRegistry.js";
import { Cleanups } from "./Cleanups.js";
import type { StopWaits } from "./StopWaits.js";

interface ShutdownHost extends CodeHost {
  plugins: PluginRegistry;
  waits: StopWaits;
}

/** The longest that a plugin past its deadline gets to finish, each time it is waited for. */
const GRACE = 500;

/** A report lists this many of the cleanups that never ran, and counts the rest. */
const MAX_LISTED = 20;

/** An app's way down as a whole: the drain, the cleanups, the overall deadline and the failures. */
export class Shutdown {
  /** Resolves when cleanup is over, in `stopped` or after a rollback. */
  readonly cleanedUp: Promise<void>;
  /** Resolves when cleanup is over and a stop was asked for, which `fail` alone is not. */
  readonly closed: Promise<void>;
  readonly cleanups: Cleanups;
  readonly failures: unknown[] = [];
  /** How often code has asked to go on after the stop, by `stop()` or by `reached("stopped")`. */
  timesAwaited = 0;
  noteStopAsked!: () => void;
  noteCleanedUp!: () => void;
  readonly #host: ShutdownHost;
  /** What `stop()` returned, once it has been called. */
  #stopped: Promise<void> | undefined;
  #deadline: Deadline | undefined;
  /** The started plugins that have no `stop`, and so end with the last cleanup. Undefined after that. */
  #withoutStop: PluginRun[] | undefined = [];
  /** Ends the wait for the cleanups. It is there once they have begun. */
  #stopWaiting: (() => void) | undefined;

  constructor(host: ShutdownHost) {
    const { app, abort, code, errors, secrets, waits } = (this.#host = host);
    this.cleanups = new Cleanups({
      code,
      secrets,
      args: [app],
      wait: (begin, options) =>
        waits.wait(begin(), { ...options, limit: this.limitOf("stopTimeout") }),
      onFailure: (error, owner, isLate) => {
        if (isLate ? abort.caused(error) : abort.isReason(error)) return;
        if (owner && owner.phase !== "failed") owner.enter("failed");
        // A cleanup that came too late to be awaited fails like any other code: heard, or thrown.
        if (isLate) errors.recordOnce(error, { plugin: owner?.name });
        else this.fail(error, owner?.name);
      },
    });
    this.cleanedUp = new Promise((resolve) => (this.noteCleanedUp = resolve));
    const asked = new Promise<void>((resolve) => (this.noteStopAsked = resolve));
    this.closed = asked.then(() => this.cleanedUp);
  }

  /** The milliseconds left of `shutdownTimeout`. Undefined without one, or before the shutdown. */
  get timeLeft(): number | undefined {
    return this.#deadline?.timeLeft;
  }

  limitOf(name: "startTimeout" | "stopTimeout" | "shutdownTimeout"): Limit | undefined {
    const ms = readTimeout(this.#host.config.stored, name);
    return ms === undefined ? ms : { ms, key: `lifecycle.${name}` };
  }

  /** A plain plugin has started. Even without a `stop` a named one takes a turn, to keep the graph's order. */
  noteStarted(owner: PluginRun, stop?: Listener): void {
    const node = owner.membership?.node;
    if (node) this.cleanups.add(stop ? { node, run: stop, owner, isStop: true } : { node });
    if (stop) return;
    if (this.#withoutStop) this.#withoutStop.push(owner);
    else owner.enter("stopped");
  }

  stop(): Promise<void> {
    this.timesAwaited++;
    if (!this.#stopped) {
      this.#stopped = this.closed.then(() => {
        const { failures } = this;
        if (!failures.length) return;
        const message = `${failures.length} of the app's cleanups failed.`;
        throw concealInner(new AggregateError(failures, message), this.#host.secrets.masker);
      });
      this.#host.driver.actor.send({ type: "stop" });
    }
    return this.#stopped;
  }

  /** Records a failure of the shutdown. */
  fail(error: unknown, plugin: string | undefined, isOverdue = false): void {
    const { driver, errors, problems } = this.#host;
    const code = isOverdue ? "stop.overdue" : "stop.failed";
    const subject = plugin === undefined ? "The stop" : `The stop of ${JSON.stringify(plugin)}`;
    const message = `${subject} ${isOverdue ? "was cut off" : "has failed"}`;
    problems.set(message, { code, message, service: plugin, error });
    // A caller of `stop()` receives the failures, so they need not be thrown as well.
    const isHandled = this.#stopped !== undefined && !driver.actor.getSnapshot().hasTag("finished");
    this.failures.push(error);
    errors.recordOnce(error, { plugin, phase: "stop", isHandled });
  }

  /** The chart has entered `draining`. */
  noteDraining(): void {
    this.noteStopAsked();
    this.#startDeadline();
  }

  /** Stops or rolls back, and waits for that, but not past `shutdownTimeout`. The chart invokes this. */
  async cleanUp(): Promise<void> {
    this.#startDeadline();
    await new Promise<void>((resolve, reject) => {
      this.#stopWaiting = resolve;
      this.#tearDown().then(resolve, reject);
    });
    this.#deadline?.cancel();
  }

  /** Waits for the plugins in mid-start, and then runs the cleanups. */
  async #tearDown(): Promise<void> {
    // The chart calls from inside its turn, and the state's hooks come first.
    await Promise.resolve();
    await this.#allowGrace(({ needs }) => needs?.length);
    await this.#awaitStarting();
    this.#host.errors.forgetReported();
    do {
      await this.cleanups.runAll();
      await this.#allowGrace(({ stop }) => stop);
    } while (!this.cleanups.isEmpty);
    this.cleanups.close();
    const runs = this.#withoutStop!.reverse();
    this.#withoutStop = undefined;
    for (const run of runs) if (run.phase === "started") run.enter("stopped");
  }

  /** The journal hears of every start that ends or is given up. */
  async #until(isOver: () => boolean): Promise<void> {
    while (!isOver()) await nextEntry([this.#host.journal]);
  }

  /** A plugin past its deadline has been named already, but may yet finish and need stopping. */
  async #allowGrace(matters: (plugin: PlainPlugin) => unknown): Promise<void> {
    const { plugins, waits } = this.#host;
    const limit = this.limitOf("stopTimeout");
    const overdue = plugins.starting.filter(
      (member) => member.plain && !plugins.expected.has(member) && matters(member.plain),
    );
    if (!limit || !overdue.length) return;
    await waits.wait(
      this.#until(() => overdue.every(({ run }) => !run.isStarting)),
      { describe: () => "An overdue start", limit: { ...limit, ms: Math.min(GRACE, limit.ms) } },
    );
  }

  /** Without a `stopTimeout`, a start still has no more time than `startTimeout`. */
  async #awaitStarting(): Promise<void> {
    const { plugins, secrets, waits } = this.#host;
    const { expected } = plugins;
    if (!expected.size) return;
    const names = (): string[] =>
      Array.from(expected.keys(), ({ node }) => quoteName(node.name, secrets.masker));
    const overdue = await waits.wait(
      this.#until(() => !expected.size),
      {
        describe: () => `The start of plugin ${names().join(", ")}`,
        limit: this.limitOf("stopTimeout") ?? this.limitOf("startTimeout"),
      },
    );
    if (!overdue) return;
    this.fail(overdue, undefined);
    plugins.abandon([...expected.keys()], overdue);
  }

  #startDeadline(): void {
    const limit = this.limitOf("shutdownTimeout");
    const { background } = this.#host;
    this.#deadline ??= limit && new Deadline(background, limit, () => this.#missDeadline(limit));
  }

  #missDeadline({ ms, key }: Limit): void {
    const { actor } = this.#host.driver;
    const isDraining = actor.getSnapshot().matches("draining");
    const hanging = this.#host.waits.describe();
    const message =
      `The app did not shut down within ${ms} ms.` +
      list("Still running", isDraining ? ["The drain", ...hanging] : hanging) +
      list("Never got its turn", this.cleanups.describeRest());
    this.fail(maskedError("APPCORE_TIMEOUT", message, { key }), undefined, true);
    if (isDraining) actor.send({ type: "stop" });
    this.#stopWaiting?.();
  }
}

function list(heading: string, items: string[]): string {
  return items.length ? `\n${heading}:${bullets(firstFew(items, MAX_LISTED))}` : "";
}
