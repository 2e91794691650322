import type { StateName } from "../../../machines/lifecycleTypes.js";
import type { AppBase } from "../base/AppBase.js";
import type { Listener } from "../base/Emitter.js";
import { isThenable } from "../base/platform.js";
import type { Abort } from "./Abort.js";
import type { Errors } from "./Errors.js";
import type { Locks } from "./Locks.js";
import type { PluginRun } from "./PluginRun.js";
import { isStarting } from "./states.js";

/** What a part needs that calls users' code, or answers for it. */
export interface CodeHost extends AppBase {
  abort: Abort;
  code: UserCode;
  errors: Errors;
  locks: Locks;
}

/** The one caller of users' code. Each `run…` method records a throw or rejection as an error. */
export class UserCode {
  /** The plugin whose code is running now. */
  owner: PluginRun | undefined;
  readonly #host: CodeHost;

  constructor(host: CodeHost) {
    this.#host = host;
  }

  /** Calls code on behalf of a plugin, with the app as `this`. What it throws is the caller's. */
  call(code: Listener, args: unknown[], owner: PluginRun | undefined): unknown {
    const outer = this.owner;
    this.owner = owner;
    try {
      return code.apply(this.#host.app, args);
    } finally {
      this.owner = outer;
    }
  }

  /** A promise holds a lock until it settles. A failure ends the plugin's start. */
  runPlugin(start: Listener, owner: PluginRun): void {
    const { app, locks } = this.#host;
    this.#run(start, [app], owner, () => locks.take("plugin", owner.name ?? "plugin", owner));
  }

  /** A promise holds a lock until it settles. Its plugin may still start, even if the hook fails. */
  runHook(hook: Listener, owner: PluginRun | undefined, state: StateName): void {
    const { app, locks } = this.#host;
    this.#run(hook, [app], owner, () => locks.take("hook", `${state} hook`, owner, state), state);
  }

  /** Calls `free` once the callback has settled. A failure ends its plugin's start. */
  runWaitCallback(
    code: Listener,
    args: unknown[],
    owner: PluginRun | undefined,
    free: () => void,
  ): void {
    if (!this.#run(code, args, owner, () => free)) free();
  }

  runListener(listener: Listener, args: unknown[]): void {
    this.#run(listener, args, undefined);
  }

  /** Emits one of our own events. False if nobody listens. A throw does not stop other listeners. */
  emit(name: string, ...args: unknown[]): boolean {
    return this.#host.emitter.emit(name, (listener) => this.runListener(listener, args));
  }

  /**
   * Returns whether the code returned a promise. Then `hold` is called, and what it returns is called
   * when the promise has settled. For a hook, `hook` is its state.
   */
  #run(
    code: Listener,
    args: unknown[],
    owner: PluginRun | undefined,
    hold?: () => () => void,
    hook?: StateName,
  ): boolean {
    try {
      const result = this.call(code, args, owner);
      if (!isThenable(result)) return false;
      const release = hold?.();
      Promise.resolve(result).then(release, (error: unknown) => {
        this.#fail(error, owner, hook);
        release?.();
      });
      return true;
    } catch (error) {
      this.#fail(error, owner, hook);
      return false;
    }
  }

  #fail(error: unknown, owner: PluginRun | undefined, hook: StateName | undefined): void {
    if (!hook) owner?.endStart("failed");
    const isOfStart = hook ? isStarting(hook) : owner;
    this.#host.errors.caught(error, owner?.name, isOfStart ? "start" : undefined);
  }
}
