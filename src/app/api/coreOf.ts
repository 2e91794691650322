import { expected } from "../../../machines/AppcoreError.js";
import type { Appcore } from "./AppTypes.js";
import type { Core } from "../Core.js";

export type AppCore = Core<Appcore>;

/** A registered symbol, so that the ESM and CommonJS copies accept each other's apps. */
export const CORE = Symbol.for("appcore.core");

export function isApp(value: unknown): value is Appcore {
  return typeof value === "object" && value !== null && CORE in value;
}

/** The inside of an app. Throws if given anything else. */
export function coreOf(app: unknown): AppCore {
  const core = (app as { [CORE]?: AppCore } | undefined)?.[CORE];
  if (!core)
    throw expected("APPCORE_INVALID_ARGUMENT", "an app made by Appcore() or prepare()", app);
  return core;
}
