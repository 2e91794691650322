import { assertCallback, expected } from "../../../machines/AppcoreError.js";
import type { Appcore } from "./AppTypes.js";
import { coreOf } from "./coreOf.js";
import type { Listener } from "../base/Emitter.js";
import { ASYNC_DISPOSE, DISPOSE } from "../base/platform.js";
import { ORDER, parseState, type StateInput } from "../lifecycle/states.js";
import { use } from "../plugins/use.js";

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
    const core = coreOf(this);
    const { owner } = core;
    const label = labelled ? first : callback?.name || "wait()";
    const free = core.locks.take(label, owner, false);
    let called = false;

    return (...args: unknown[]) => {
      if (called) return;
      called = true;
      // A callback that returns a promise keeps the lock until that has settled.
      const isPending = callback && core.attempt(callback, args, owner, () => free);
      if (!isPending) free();
    };
  },

  error(this: Appcore, error: unknown): Appcore {
    coreOf(this).errors.report(error);
    return this;
  },

  reached(this: Appcore, state: StateInput): Promise<Appcore> {
    return coreOf(this).fate.reached(parseState(state));
  },

  defer(this: Appcore, cleanup: unknown): Appcore {
    const core = coreOf(this);
    const disposable = Object(cleanup) as Record<symbol, unknown>;
    const dispose = disposable[ASYNC_DISPOSE] ?? disposable[DISPOSE];
    if (typeof cleanup !== "function" && typeof dispose !== "function") {
      throw expected("APPCORE_INVALID_CALLBACK", "a function or disposable for defer()", cleanup);
    }
    const run = (
      typeof cleanup === "function" ? cleanup : () => (dispose as Listener).call(cleanup)
    ) as Listener;
    core.teardown.add({ run, name: run.name, owner: core.owner });
    return this;
  },

  stop(this: Appcore): Promise<void> {
    return coreOf(this).ending.stop();
  },

  [ASYNC_DISPOSE](this: Appcore): Promise<void> {
    return this.stop();
  },
};
