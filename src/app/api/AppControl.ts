import { coreOf, type AppCore } from "./coreOf.js";

/** What the loader, `run` and services may use of an app: its parts, except those that drive it. */
export type AppControl = Omit<AppCore, "driver" | "hooks" | "waiters" | "onEvent" | "onIdle">;

/** Throws if given anything but an app. */
export const controlOf: (app: unknown) => AppControl = coreOf;
