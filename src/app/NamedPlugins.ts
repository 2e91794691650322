import { toTimeout } from "../../machines/timeouts.js";
import type { NamedPlugin } from "./AppTypes.js";
import type { Core } from "./Core.js";
import { missPluginDeadline } from "./deadlines.js";
import { PluginRun } from "./PluginRun.js";
import { unmetNeeds } from "./unmetNeeds.js";

interface Member {
  plugin: NamedPlugin;
  run: PluginRun;
  /** The needs that have not started yet. */
  unmet: Set<string>;
  started?: boolean;
  cancelTimeout?: (() => void) | undefined;
}

/** Starts each named plugin once all that it needs has started. */
export class NamedPlugins {
  readonly members = new Map<string, Member>();
  /** Plugins in mid-start, and whether each is past a deadline. */
  readonly starting = new Map<PluginRun, boolean>();
  /** Called whenever `starting` changes, by a teardown that waits on it. */
  onProgress: (() => void) | undefined;
  readonly #core: Core;
  readonly #blocked = new Set<Member>();
  readonly #neededBy = new Map<string, Member[]>();
  readonly #due: Member[] = [];
  #cancelStallCheck: (() => void) | undefined;

  constructor(core: Core) {
    this.#core = core;
  }

  add(plugin: NamedPlugin): void {
    if (this.members.has(plugin.name) || this.#core.fate.reason) return;
    const run = new PluginRun(this.#core.journal, plugin.name);
    run.named = run;
    const unmet = new Set(plugin.needs?.filter((need) => !this.members.get(need)?.started));
    const member = { plugin, run, unmet };
    this.members.set(plugin.name, member);
    if (!unmet.size) return this.#start(member);

    for (const need of unmet) {
      if (!this.#neededBy.get(need)?.push(member)) this.#neededBy.set(need, [member]);
    }
    run.enter("waiting");
    this.#blocked.add(member);
    this.#core.locks.count(1, true);
    this.checkForStall();
  }

  /** While any lock is held, its holder may yet add the plugin that is lacking. */
  checkForStall(): void {
    const stalled = (): boolean => this.#blocked.size > 0 && !this.#core.locks.held.size;
    if (this.#cancelStallCheck || !stalled()) return;
    this.#cancelStallCheck = this.#core.background.timer(() => {
      this.#cancelStallCheck = undefined;
      if (!stalled()) return;
      const needs = new Map([...this.#blocked].map(({ plugin, unmet }) => [plugin.name, unmet]));
      const error = unmetNeeds(needs, (name) => this.members.has(name));
      this.#core.errors.record(error, undefined, false);
      this.dropBlocked();
    }, 0);
  }

  /** Plugins that still wait for a need will never start. */
  dropBlocked(): void {
    const { size } = this.#blocked;
    for (const { plugin } of this.#blocked) this.members.delete(plugin.name);
    this.#blocked.clear();
    this.#cancelStallCheck?.();
    this.#cancelStallCheck = undefined;
    if (size) this.#core.locks.count(-size, true);
  }

  /** Stops expecting these plugins. One that starts after all is still stopped. */
  giveUpOn(runs: Iterable<PluginRun>): void {
    for (const run of runs) {
      this.starting.set(run, true);
      this.members.get(run.name!)?.cancelTimeout?.();
    }
    this.onProgress?.();
  }

  #start(member: Member): void {
    const { plugin, run } = member;
    this.starting.set(run, false);
    run.begin((started) => this.#end(member, started));
    if (plugin.start) this.#core.perform(plugin.start, run, plugin.name);
    run.release();
    const timeout = toTimeout(plugin.timeout, "timeout");
    if (timeout && this.starting.get(run) === false) {
      member.cancelTimeout = this.#core.background.timer(
        () => missPluginDeadline(this.#core, run, timeout),
        timeout,
      );
    }
  }

  #end(member: Member, started: boolean): void {
    const { plugin, run } = member;
    member.cancelTimeout?.();
    member.started = started;
    this.starting.delete(run);
    if (started && plugin.stop)
      this.#core.teardown.add({ run: plugin.stop, owner: run, isStop: true });
    this.onProgress?.();
    if (!started) return;

    const draining = this.#due.length > 0;
    for (const user of this.#neededBy.get(plugin.name) ?? []) {
      if (user.unmet.delete(plugin.name) && !user.unmet.size) this.#due.push(user);
    }
    this.#neededBy.delete(plugin.name);
    if (draining) return;
    // The loop picks up what its own starts make due, so a long chain does not deepen the stack.
    for (const user of this.#due) {
      if (!this.#blocked.delete(user)) continue;
      if (!this.#core.fate.reason) this.#start(user);
      this.#core.locks.count(-1, true);
    }
    this.#due.length = 0;
  }
}
