import { toTimeout } from "../../../machines/timeouts.js";
import type { Listener } from "../base/Emitter.js";
import type { Journal } from "../base/Journal.js";
import { nextTask } from "../base/nextTask.js";
import { soon } from "../base/platform.js";
import type { Background } from "../base/Background.js";
import type { Abort } from "../lifecycle/Abort.js";
import type { Errors } from "../lifecycle/Errors.js";
import type { Locks } from "../lifecycle/Locks.js";
import type { UserCode } from "../lifecycle/UserCode.js";
import type { ManagedPlugin, Member, PlainPlugin } from "./Member.js";
import { NeedsGraph } from "./NeedsGraph.js";
import { PluginRun } from "./PluginRun.js";
import { unmetNeeds } from "./unmetNeeds.js";

interface RegistryHost {
  abort: Abort;
  code: UserCode<PluginRun>;
  errors: Errors;
  journal: Journal;
  locks: Locks;
  background: Background;
  /** A plugin has started, and has this `stop`. */
  onStarted(stop: Listener, run: PluginRun): void;
  onTimeout(member: Member, timeout: number): void;
}

const NO_NEEDS: readonly string[] = Object.freeze([]);

/** An app's plugins. It starts each named one once all that it needs has started. */
export class PluginRegistry {
  readonly members = new Map<string, Member>();
  /** How many members a stop must wait for. */
  expected = 0;
  readonly #host: RegistryHost;
  readonly #graph = new NeedsGraph<Member>();
  readonly #due: Member[] = [];
  /** Undefined once the cleanups are over. */
  #withoutStop: PluginRun[] | undefined = [];
  #onProgress: (() => unknown) | undefined;
  #releaseBlocked: (() => void) | undefined;
  #cancelStallCheck: (() => void) | undefined;

  constructor(host: RegistryHost) {
    this.#host = host;
  }

  /** The members in mid-start, within their deadlines or past them. */
  get starting(): Member[] {
    return [...this.members.values()].filter(({ run }) => run.isStarting);
  }

  /** The needs that each blocked plugin still waits for. */
  blockedBy(): Map<string, string[]> {
    const graph = this.#graph;
    return new Map(graph.blocked.map((member) => [member.name, graph.unmetNeedsOf(member)]));
  }

  /** The name of a plain plugin that needs this one, if there is any. */
  plainUserOf(name: string): string | undefined {
    return this.#graph.usersOf(name).find((user) => !user.isManaged && user.run.phase !== "skipped")
      ?.name;
  }

  /** Resolves when a start ends or is given up on, and the test then passes. One at a time. */
  when(test: () => boolean): Promise<void> {
    return new Promise((resolve) => (this.#onProgress = () => test() && resolve()));
  }

  /** Runs a function plugin. One that a named plugin uses while starting is part of that start. */
  addFunction(plugin: Listener): void {
    const { code, journal } = this.#host;
    const run = new PluginRun(journal, plugin.name || code.owner?.name);
    run.named = code.owner?.named;
    const held = run.named?.hold() ? run.named : undefined;
    run.begin((started) => {
      if (!started) return held?.failStart();
      this.#noteStartedWithoutStop(run);
      held?.release();
    });
    code.runPlugin(plugin, run);
    run.release();
  }

  addPlain(plugin: PlainPlugin): void {
    this.#add(plugin, false);
  }

  addManaged(plugin: ManagedPlugin): void {
    this.#add(plugin, true);
  }

  /** While any lock is held, its holder may yet add the plugin that is lacking. */
  checkForStall(): void {
    if (this.#isStalled()) this.#cancelStallCheck ??= nextTask(this.#failIfStalled);
  }

  /** Plugins that still wait for a need will never start. */
  skipBlocked(): void {
    this.#cancelStallCheck?.();
    this.#cancelStallCheck = undefined;
    for (const member of this.#graph.blocked) this.#skip(member);
    this.#holdWhileBlocked();
  }

  /** Stops waiting for plugins in mid-start, because of `error`. One that starts later is still stopped. */
  abandon(members: readonly Member[], error: unknown): void {
    for (const member of members) {
      if (member.isManaged) member.plugin.abandon(error);
      else if (member.isExpected) member.run.enter("failed");
      this.#stopExpecting(member);
    }
  }

  /** The cleanups are over, and so are the plugins that have no `stop` of their own. */
  noteAllStopped(): void {
    const runs = this.#withoutStop ?? [];
    this.#withoutStop = undefined;
    for (const run of runs.reverse()) if (run.phase === "started") run.enter("stopped");
  }

  #noteStartedWithoutStop(run: PluginRun): void {
    if (this.#withoutStop) this.#withoutStop.push(run);
    else run.enter("stopped");
  }

  #add(plugin: PlainPlugin | ManagedPlugin, isManaged: boolean): void {
    const { name, needs = NO_NEEDS } = plugin;
    if (this.members.has(name) || this.#host.abort.reason) return;
    const run = new PluginRun(this.#host.journal, name, needs, isManaged);
    run.named = run;
    const fields = {
      name,
      needs,
      run,
      plugin,
      isManaged,
      isExpected: false,
      cancelTimeout: undefined,
    };
    const member = fields as Member;
    this.members.set(name, member);
    if (this.#graph.add(member)) return this.#start(member);
    this.#holdWhileBlocked();
    run.enter("waiting");
    this.checkForStall();
  }

  #start(member: Member): void {
    const { run } = member;
    run.begin((started) => this.#end(member, started));
    if (member.isManaged) return member.plugin.begin(run);

    const { start, timeout: given } = member.plugin;
    const timeout = toTimeout(given, "timeout");
    if (timeout) {
      const miss = (): void => this.#host.onTimeout(member, timeout);
      member.cancelTimeout = this.#host.background.timer(miss, timeout);
    }
    member.isExpected = true;
    this.expected++;
    if (start) this.#host.code.runPlugin(start, run);
    run.release();
  }

  #end(member: Member, started: boolean): void {
    if (started && !member.isManaged) {
      if (member.plugin.stop) this.#host.onStarted(member.plugin.stop, member.run);
      else this.#noteStartedWithoutStop(member.run);
    }
    this.#stopExpecting(member);
    if (this.#host.abort.reason) return;
    if (started) this.#startDue(this.#graph.noteStarted(member.name));
    else this.#skipServicesThatNeed(member);
  }

  #startDue(members: readonly Member[]): void {
    const isBusy = this.#due.length > 0;
    for (const member of members) this.#due.push(member);
    if (isBusy) return;
    // The loop picks up what its own starts make due, so a long chain does not deepen the stack.
    for (const member of this.#due) if (this.#graph.remove(member)) this.#start(member);
    this.#due.length = 0;
    this.#holdWhileBlocked();
  }

  /** A plain plugin stays blocked instead, and gets an error of its own if the app runs on. */
  #skipServicesThatNeed(failed: Member): void {
    const lost = [failed];
    for (const { name } of lost) {
      for (const member of this.#graph.waitingFor(name)) {
        if (member.isManaged && this.#skip(member)) lost.push(member);
      }
    }
    // The failure is recorded before this microtask, so the app cannot move on without it.
    if (lost.length > 1) soon(() => this.#holdWhileBlocked());
  }

  #skip(member: Member): boolean {
    if (!this.#graph.remove(member)) return false;
    member.run.enter("skipped", this.#graph.unmetNeedsOf(member));
    if (member.isManaged) member.plugin.skip();
    // A running app may be given the plugin again, together with what it lacked.
    else this.members.delete(member.name);
    return true;
  }

  #stopExpecting(member: Member): void {
    if (member.isExpected) this.expected--;
    member.isExpected = false;
    member.cancelTimeout?.();
    this.#onProgress?.();
  }

  #isStalled(): boolean {
    return this.#graph.hasBlocked && !this.#host.locks.held.size;
  }

  readonly #failIfStalled = (): void => {
    this.#cancelStallCheck = undefined;
    if (!this.#isStalled()) return;
    this.#host.errors.record(unmetNeeds(this.blockedBy(), (name) => this.members.has(name)));
    this.skipBlocked();
  };

  /** Blocked plugins share one nameless lock, since they are not what the app is waiting for. */
  #holdWhileBlocked(): void {
    if (this.#graph.hasBlocked) {
      this.#releaseBlocked ??= this.#host.locks.holdUnnamed();
    } else {
      const release = this.#releaseBlocked;
      this.#releaseBlocked = undefined;
      release?.();
    }
  }
}
