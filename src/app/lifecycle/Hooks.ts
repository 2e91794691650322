import type { StateName } from "../../../machines/lifecycleTypes.js";
import type { Listener } from "../base/Emitter.js";
import type { PluginRun } from "./PluginRun.js";
import { reachability } from "./states.js";
import type { CodeHost } from "./UserCode.js";

interface Hook {
  state: StateName;
  run: Listener;
  owner: PluginRun | undefined;
}

/** Tells listeners and hooks of each state that the chart enters, one state at a time. */
export class Hooks {
  readonly #host: CodeHost;
  readonly #entered: StateName[] = [];
  #pending: Hook[] = [];
  #announcing = false;

  constructor(host: CodeHost) {
    this.#host = host;
  }

  add(state: StateName, run: Listener): void {
    this.#runOrKeep({ state, run, owner: this.#host.code.owner });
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
      this.#host.code.emit("state", state);
      this.#host.code.emit(`state:${state}`);
      for (const hook of hooks) this.#runOrKeep(hook);
    }
    this.#announcing = false;
  }

  #runOrKeep(hook: Hook): void {
    const when = reachability(hook.state, this.#host.state);
    if (when === "reached") this.#host.code.runHook(hook.run, hook.owner, hook.state);
    else if (when === "ahead") this.#pending.push(hook);
  }
}
