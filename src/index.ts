export { Appcore, Appcore as default } from "./app/api/Appcore.js";
export { serializeBrowserOptions } from "./app/api/serializeBrowserOptions.js";
export { AppcoreError } from "../machines/AppcoreError.js";

export type { AnyApp, Hook, NamedPlugin, Plugin } from "./app/api/AppTypes.js";
export type { HeldLock } from "./app/lifecycle/Locks.js";
export type { ConfigKey, ConfigValue } from "./config/ConfigTypes.js";
export type { Explanation, Source } from "./config/Origins.js";
export type { ErrorCode } from "../machines/AppcoreError.js";
export type { StateName } from "../machines/lifecycleTypes.js";
