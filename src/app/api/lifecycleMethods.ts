import { assertCallback } from "../../../machines/AppcoreError.js";
import { toCleanup } from "../shutdown/Cleanups.js";
import type { Appcore } from "./AppTypes.js";
import { coreOf } from "./coreOf.js";
import type { Listener } from "../base/Emitter.js";
import { ASYNC_DISPOSE } from "../base/platform.js";
import { ORDER, parseState, type StateInput } from "../lifecycle/states.js";
import { use } from "./use.js";

function hookFor(state: string) {
  return function (this: Appcore, hook: Listener): Appcore {
    return this.onState(state, hook);
  };
}

/** The methods that start and stop an app. Their contracts are in AppTypes.ts. */
export const lifecycleMethods = {
  use(this: Appcore, ...plugins: unknown[]): Appcore {
    use(coreOf(this), plugins);
    return this;
  },

  onState(this: Appcore, state: StateInput, hook: Listener): Appcore {
    const name = parseState(state);
    assertCallback(hook, "onState");
    coreOf(this).hooks.add(name, hook);
    return this;
  },

  startup: hookFor("startup"),
  ready: hookFor("ready"),
  running: hookFor("running"),
  fail: hookFor("fail"),

  next(this: Appcore, hook: Listener): Appcore {
    assertCallback(hook, "next");
    const { state } = coreOf(this);
    const following = state !== "running" && state !== "fail" && ORDER[ORDER.indexOf(state) + 1];
    return following ? this.onState(following, hook) : this;
  },

  wait(this: Appcore, first?: string | Listener, second?: Listener): Listener {
    const labelled = typeof first === "string";
    const callback = labelled ? second : first === undefined ? second : first;
    if (callback !== undefined) assertCallback(callback, "wait");
    const { code, locks } = coreOf(this);
    const { owner } = code;
    const label = labelled ? first : callback?.name || "wait()";
    const free = locks.take("wait", label, owner);
    let called = false;

    return (...args: unknown[]) => {
      if (called) return;
      called = true;
      if (callback) code.runWaitCallback(callback, args, owner, free);
      else free();
    };
  },

  error(this: Appcore, error: unknown): Appcore {
    const { code, errors } = coreOf(this);
    errors.report(error, code.owner?.name, code.owner?.isStarting ? "start" : undefined);
    return this;
  },

  reached(this: Appcore, state: StateInput): Promise<Appcore> {
    const name = parseState(state);
    const { code, lateStart, shutdown, waiters } = coreOf(this);
    if (name === "stopping" || name === "stopped") shutdown.timesAwaited++;
    // A plugin that asks would be waiting for itself.
    const late = name === "running" && !code.owner ? lateStart?.reached() : undefined;
    return (late ?? waiters.reached(name)) as Promise<Appcore>;
  },

  defer(this: Appcore, cleanup: unknown): Appcore {
    const { code, shutdown } = coreOf(this);
    const run = toCleanup(cleanup);
    shutdown.cleanups.add({ run, name: run.name, owner: code.owner });
    return this;
  },

  stop(this: Appcore): Promise<void> {
    return coreOf(this).shutdown.stop();
  },

  [ASYNC_DISPOSE](this: Appcore): Promise<void> {
    return this.stop();
  },
};
