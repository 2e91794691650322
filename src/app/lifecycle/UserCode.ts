import type { StateName } from "../../../machines/lifecycleTypes.js";
import type { Emitter, Listener } from "../base/Emitter.js";
import { isThenable } from "../base/platform.js";
import type { Errors } from "./Errors.js";
import type { Locks } from "./Locks.js";
import type { PluginRun } from "./PluginRun.js";
import { isStarting } from "./states.js";

interface UserCodeHost {
  app: object;
  emitter: Emitter;
  errors: Errors;
  locks: Locks;
}

/** The one caller of users' code. Each `run…` method records a throw or rejection as an error. */
export class UserCode {
  /** The plugin whose code is running now. */
  owner: PluginRun | undefined;
  readonly #host: UserCodeHost;

  constructor(host: UserCodeHost) {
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
    const pending = this.#try(start, [app], owner);
    if (!pending) return;
    this.#follow(pending, owner, locks.take("plugin", owner.name ?? "plugin", owner));
  }

  /** A promise holds a lock until it settles. Its plugin may still start, even if the hook fails. */
  runHook(hook: Listener, owner: PluginRun | undefined, state: StateName): void {
    const { app, locks } = this.#host;
    const pending = this.#try(hook, [app], owner, state);
    if (!pending) return;
    this.#follow(pending, owner, locks.take("hook", `${state} hook`, owner, state), state);
  }

  /** Calls `release` once the callback has settled. A failure ends its plugin's start. */
  runWaitCallback(
    callback: Listener,
    args: unknown[],
    owner: PluginRun | undefined,
    release: () => void,
  ): void {
    const pending = this.#try(callback, args, owner);
    if (pending) this.#follow(pending, owner, release);
    else release();
  }

  runListener(listener: Listener, args: unknown[]): void {
    const pending = this.#try(listener, args, undefined);
    if (pending) this.#follow(pending, undefined, undefined);
  }

  /** Emits one of our own events. False if nobody listens. A throw does not stop other listeners. */
  emit(name: string, ...args: unknown[]): boolean {
    return this.#host.emitter.emit(name, (listener) => this.runListener(listener, args));
  }

  /** Returns the promise that the code returned, if any. For a hook, `hook` is its state. */
  #try(
    code: Listener,
    args: unknown[],
    owner: PluginRun | undefined,
    hook?: StateName,
  ): PromiseLike<unknown> | undefined {
    try {
      const result = this.call(code, args, owner);
      return isThenable(result) ? result : undefined;
    } catch (error) {
      this.#fail(error, owner, hook);
      return undefined;
    }
  }

  #follow(
    pending: PromiseLike<unknown>,
    owner: PluginRun | undefined,
    onSettled: (() => void) | undefined,
    hook?: StateName,
  ): void {
    Promise.resolve(pending).then(onSettled, (error: unknown) => {
      this.#fail(error, owner, hook);
      onSettled?.();
    });
  }

  #fail(error: unknown, owner: PluginRun | undefined, hook?: StateName): void {
    if (!hook) owner?.failStart();
    const isOfStart = hook ? isStarting(hook) : owner;
    this.#host.errors.caught(error, owner?.name, isOfStart ? "start" : undefined);
  }
}
