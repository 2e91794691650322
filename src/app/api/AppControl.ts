import { LateStart } from "../lifecycle/LateStart.js";
import { coreOf, type AppCore } from "./coreOf.js";

/** What the loader, `run` and services may use of an app: its parts, except those that drive it. */
export type AppControl = Omit<AppCore, "driver" | "hooks" | "waiters" | "onEvent" | "onIdle">;

/** Throws if given anything but an app. */
export const controlOf: (app: unknown) => AppControl = coreOf;

/** Lets plugins that are added to the running app belong to its start. Only Node's entry does this. */
export function allowLateStart(app: unknown): NonNullable<AppCore["lateStart"]> {
  const core = coreOf(app);
  return (core.lateStart ??= new LateStart(core));
}
