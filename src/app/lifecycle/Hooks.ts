import type { StateName } from "../../../machines/lifecycleTypes.js";
import type { Core } from "../Core.js";
import type { Listener } from "../base/Emitter.js";
import type { PluginRun } from "../plugins/PluginRun.js";
import { outlook } from "./states.js";

interface Hook {
  state: StateName;
  run: Listener;
  owner: PluginRun | undefined;
}

/** Tells listeners and hooks of each state that the chart enters, one state at a time. */
export class Hooks {
  readonly #core: Core;
  readonly #entered: StateName[] = [];
  #pending: Hook[] = [];
  #announcing = false;

  constructor(core: Core) {
    this.#core = core;
  }

  add(state: StateName, run: Listener): void {
    this.#runOrKeep({ state, run, owner: this.#core.owner });
  }

  noteEntry(state: StateName): void {
    this.#entered.push(state);
  }

  announce(): void {
    if (this.#announcing || !this.#entered.length) return;
    this.#announcing = true;
    for (let state; (state = this.#entered.shift());) {
      // Every waiting hook is queued afresh at every state. That is what puts a hook added by an
      // earlier hook ahead of one that was declared later.
      const hooks = this.#pending;
      this.#pending = [];
      this.#core.notify("state", state);
      this.#core.notify(`state:${state}`);
      for (const hook of hooks) this.#runOrKeep(hook);
    }
    this.#announcing = false;
  }

  #runOrKeep(hook: Hook): void {
    const when = outlook(hook.state, this.#core.state);
    if (when === "reached") this.#core.perform(hook.run, hook.owner, `${hook.state} hook`, true);
    else if (when === "ahead") this.#pending.push(hook);
  }
}
