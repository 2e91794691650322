import type { Appcore } from "./AppTypes.js";
import { coreOf } from "./coreOf.js";
import type { EventName, Listener } from "../base/Emitter.js";

function adder(once: boolean, first?: boolean) {
  return function (this: Appcore, name: EventName, listener: Listener): Appcore {
    coreOf(this).emitter.add(name, listener, once, first);
    return this;
  };
}

function off(this: Appcore, name: EventName, listener: Listener): Appcore {
  coreOf(this).emitter.remove(name, listener);
  return this;
}

const on = adder(false);

/** The methods that an app shares with Node's EventEmitter. */
export const emitterMethods = {
  on,
  addListener: on,
  once: adder(true),
  prependListener: adder(false, true),
  prependOnceListener: adder(true, true),
  off,
  removeListener: off,

  removeAllListeners(this: Appcore, name?: EventName): Appcore {
    coreOf(this).emitter.clear(name);
    return this;
  },

  listeners(this: Appcore, name: EventName): Listener[] {
    return coreOf(this).emitter.listeners(name);
  },

  listenerCount(this: Appcore, name: EventName): number {
    return this.listeners(name).length;
  },

  emit(this: Appcore, name: EventName, ...args: unknown[]): boolean {
    const heard = coreOf(this).emitter.emit(name, (listener) => listener.apply(this, args));
    if (!heard && name === "error") throw args[0];
    return heard;
  },
};
