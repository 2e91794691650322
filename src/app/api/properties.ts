import type { Appcore } from "./AppTypes.js";
import { coreOf, type AppCore } from "./coreOf.js";
import { isClient } from "../base/platform.js";

/** How each read-only property of an app is read. */
export const properties: { [Name in keyof Appcore]?: (core: AppCore) => unknown } = {
  id: (core) => core.id,
  actor: (core) => core.driver.actor,
  state: (core) => core.state,
  options: (core) => core.config.stored,
  errors: (core) => core.context.errors,
  waiting: (core) => core.locks.waiting,
  signal: (core) => core.abort.signal,
  parent: (core) => core.parent?.app,
  env({ config }) {
    // A file may have an `[env]` table of its own, as fly.toml does. That is no environment's name.
    const env = config.read(["env"]);
    return typeof env === "object" && env !== null ? config.builtIn.env : env;
  },
  cwd: (core) => core.config.read(["cwd"]),
  isRoot: (core) => !core.parent,
  isServer: () => !isClient,
  isClient: () => isClient,
};

function toJSON(this: Appcore): object {
  const core = coreOf(this);
  const { masker } = core.secrets;
  return {
    id: core.id,
    state: core.state,
    config: masker.json(core.config.read([])),
    waiting: core.locks.waiting.map((lock) => masker.report(lock)),
    errors: core.context.errors.map((error) => masker.report(error)),
  };
}

/** `JSON.stringify` and `console.log` get a masked summary, and none of what plugins attached. */
export const printMethods = { toJSON, [Symbol.for("nodejs.util.inspect.custom")]: toJSON };
