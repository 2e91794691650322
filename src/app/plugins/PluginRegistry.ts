import { toTimeout } from "../../../machines/timeouts.js";
import type { NamedPlugin } from "../api/AppTypes.js";
import type { Core } from "../Core.js";
import { missPluginDeadline } from "./deadlines.js";
import { PluginRun } from "./PluginRun.js";
import { unmetNeeds } from "./unmetNeeds.js";

export interface Member {
  plugin: NamedPlugin;
  run: PluginRun;
  /** How many of its needs have not started yet. */
  unmet: number;
  started: boolean;
  /** Whether it is in mid-start, and within its deadlines. */
  expected: boolean;
  cancelTimeout: (() => void) | undefined;
}

/** Starts each named plugin once all that it needs has started. */
export class NamedPlugins {
  readonly members = new Map<string, Member>();
  /** How many members are `expected`. */
  expected = 0;
  readonly #core: Core;
  readonly #neededBy = new Map<string, Member[]>();
  readonly #due: Member[] = [];
  #onProgress: (() => unknown) | undefined;
  #blocked = 0;
  #locksHeld = 0;
  #cancelStallCheck: (() => void) | undefined;

  constructor(core: Core) {
    this.#core = core;
  }

  inPhase(phase: "waiting" | "starting"): Member[] {
    return [...this.members.values()].filter(({ run }) => run.phase === phase);
  }

  /** Resolves when a start ends or is given up on, and the test then passes. One at a time. */
  when(test: () => boolean): Promise<void> {
    return new Promise((resolve) => (this.#onProgress = () => test() && resolve()));
  }

  /** The needs that each blocked plugin still waits for. */
  blockedBy(): Map<string, string[]> {
    return new Map(
      this.inPhase("waiting").map(({ plugin }) => [
        plugin.name,
        plugin.needs!.filter((need) => !this.#hasStarted(need)),
      ]),
    );
  }

  add(plugin: NamedPlugin): void {
    if (this.members.has(plugin.name) || this.#core.fate.reason) return;
    const run = new PluginRun(this.#core.journal, plugin.name);
    run.named = run;
    const member: Member = {
      plugin,
      run,
      unmet: 0,
      started: false,
      expected: false,
      cancelTimeout: undefined,
    };
    this.members.set(plugin.name, member);
    for (const need of plugin.needs ?? []) {
      if (this.#hasStarted(need)) continue;
      member.unmet++;
      const users = this.#neededBy.get(need);
      if (users) users.push(member);
      else this.#neededBy.set(need, [member]);
    }
    if (!member.unmet) return this.#start(member);
    this.#blocked++;
    this.#holdWhileBlocked();
    run.enter("waiting");
    this.checkForStall();
  }

  /** While any lock is held, its holder may yet add the plugin that is lacking. */
  checkForStall(): void {
    if (!this.#isStalled()) return;
    this.#cancelStallCheck ??= this.#core.background.timer(this.#failIfStalled, 0);
  }

  /** Plugins that still wait for a need will never start. */
  dropBlocked(): void {
    for (const { plugin } of this.inPhase("waiting")) this.members.delete(plugin.name);
    this.#neededBy.clear();
    this.#due.length = this.#blocked = 0;
    this.#cancelStallCheck?.();
    this.#cancelStallCheck = undefined;
    this.#holdWhileBlocked();
  }

  /** Stops waiting for plugins, by default all in mid-start. One that starts later is still stopped. */
  stopExpecting(members = this.inPhase("starting")): void {
    for (const member of members) {
      if (member.expected) this.expected--;
      member.expected = false;
      member.cancelTimeout?.();
    }
    this.#onProgress?.();
  }

  #hasStarted(name: string): boolean {
    return this.members.get(name)?.started ?? false;
  }

  #isStalled(): boolean {
    return this.#blocked > 0 && !this.#core.locks.held.size;
  }

  readonly #failIfStalled = (): void => {
    this.#cancelStallCheck = undefined;
    if (!this.#isStalled()) return;
    const error = unmetNeeds(this.blockedBy(), (name) => this.members.has(name));
    this.#core.errors.record(error, undefined, false);
    this.dropBlocked();
  };

  #start(member: Member): void {
    const { plugin, run } = member;
    const timeout = toTimeout(plugin.timeout, "timeout");
    if (timeout) {
      const miss = (): void => missPluginDeadline(this.#core, member, timeout);
      member.cancelTimeout = this.#core.background.timer(miss, timeout);
    }
    member.expected = true;
    this.expected++;
    run.begin((started) => this.#end(member, started));
    if (plugin.start) this.#core.perform(plugin.start, run, plugin.name);
    run.release();
  }

  #end(member: Member, started: boolean): void {
    const { plugin, run } = member;
    member.started = started;
    if (started && plugin.stop)
      this.#core.teardown.add({ run: plugin.stop, owner: run, isStop: true });
    this.stopExpecting([member]);
    if (!started || this.#core.fate.reason) return;

    const draining = this.#due.length > 0;
    for (const user of this.#neededBy.get(plugin.name) ?? []) {
      if (--user.unmet === 0) this.#due.push(user);
    }
    if (draining) return;
    // The loop picks up what its own starts make due, so a long chain does not deepen the stack.
    for (const user of this.#due) {
      this.#blocked--;
      this.#start(user);
    }
    this.#due.length = 0;
    this.#holdWhileBlocked();
  }

  /** Blocked plugins share one nameless lock, since they are not what the app is waiting for. */
  #holdWhileBlocked(): void {
    const change = Math.sign(this.#blocked) - this.#locksHeld;
    this.#locksHeld += change;
    if (change) this.#core.locks.count(change, true);
  }
}
