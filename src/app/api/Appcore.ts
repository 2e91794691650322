import { assertCallback } from "../../../machines/AppcoreError.js";
import { own } from "../../../machines/config/Table.js";
import type { AnyConfig } from "../../config/ConfigTypes.js";
import type * as Types from "./AppTypes.js";
import { configMethods } from "./configMethods.js";
import { Core } from "../Core.js";
import { CORE, coreOf, isApp } from "./coreOf.js";
import { emitterMethods } from "./emitterMethods.js";
import { lifecycleMethods } from "./lifecycleMethods.js";
import { nodeProcess } from "../base/platform.js";
import { printMethods, properties } from "./properties.js";

type Constructor = (this: unknown, ...args: unknown[]) => unknown;

/** Whether a constructor was given an instance to set up, as opposed to being simply called. */
function isBlank(value: unknown, constructor: Constructor): boolean {
  return value instanceof constructor && !isApp(value);
}

/** A function rather than a class, so that it works without `new`, and as `Parent.call(this)`. */
const construct: Constructor = function Appcore(...args) {
  if (!isBlank(this, Appcore)) return Reflect.construct(Appcore, args);
  const app = this as Types.Appcore;
  const { defaults } = app.constructor as Partial<Types.AppcoreConstructor>;
  const core = new Core(app, { ...Base.defaults, ...defaults });
  Object.defineProperty(app, CORE, { value: core });
  // The deadlines are read from the chart's config, which lacks the built-in defaults.
  const { lifecycle } = core.config.builtIn;
  if (lifecycle) core.config.write({ type: "config.defaults", value: { lifecycle } });
  app.configure(...args);
  core.config.endFirstConfig();
  return app;
};

/** Copies getters as getters, which `Object.assign` would not. */
function mix(target: object, source: object | null | undefined, enumerable = true): void {
  for (const name of Reflect.ownKeys(Object(source) as object)) {
    Object.defineProperty(target, name, {
      ...Object.getOwnPropertyDescriptor(source, name),
      enumerable,
    });
  }
}

/** A default that follows the process, as after `.env` is loaded, until someone assigns to it. */
function followProcess(name: string, get: () => string): void {
  const open = { enumerable: true, configurable: true };
  Object.defineProperty(Base.defaults, name, {
    ...open,
    get,
    set(this: object, value: unknown) {
      Object.defineProperty(this, name, { ...open, writable: true, value });
    },
  });
}

const Base = Object.assign(construct, {
  defaults: { browserKeys: ["env"] },
  STATES: Object.freeze(["startup", "ready", "running"]),
  STATE_START: "startup",
  STATE_END: "running",
  STATE_ERROR: "fail",
  isApp,

  extend(this: Constructor, instanceProps?: object, classProps?: object): Constructor {
    // oxlint-disable-next-line typescript/no-this-alias -- the class being extended
    const Parent = this;
    const custom = own(instanceProps, "constructor") as Constructor | undefined;
    function Subclass(this: unknown, ...args: unknown[]): unknown {
      if (!isBlank(this, Subclass)) return Reflect.construct(Subclass, args);
      // The parent may be a class, which can only be constructed.
      if (new.target && !custom) return Reflect.construct(Parent, args, new.target);
      return (custom ?? Parent).apply(this, args);
    }
    Object.setPrototypeOf(Subclass, Parent);
    Object.setPrototypeOf(Subclass.prototype, Parent.prototype as object);
    mix(Subclass.prototype as object, instanceProps, false);
    mix(Subclass.prototype as object, { constructor: Subclass }, false);
    mix(Subclass, classProps);
    return Subclass;
  },

  create(configure: unknown, instanceProps?: object, classProps?: object): Constructor {
    assertCallback(configure, "create");
    const Subclass = (this as unknown as typeof Base).extend(instanceProps, classProps);
    mix(Subclass.prototype as object, { configure }, false);
    return Subclass;
  },
});

followProcess("cwd", () => nodeProcess?.cwd?.() ?? "/");
followProcess("env", () => nodeProcess?.env?.NODE_ENV?.trim() || "development");

for (const methods of [lifecycleMethods, configMethods, emitterMethods, printMethods]) {
  mix(Base.prototype as object, methods, false);
}
for (const [name, read] of Object.entries(properties)) {
  Object.defineProperty(Base.prototype, name, {
    get(this: unknown) {
      return read(coreOf(this));
    },
  });
}

/** Makes an app, already in `startup`. Works with or without `new`, and can be extended. */
export const Appcore = Base as unknown as Types.AppcoreConstructor;
export type Appcore<Config = AnyConfig> = Types.Appcore<Config>;
