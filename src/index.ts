export { Appcore, Appcore as default } from "./app/Appcore.js";
export { serializeBrowserOptions } from "./app/serializeBrowserOptions.js";
export { AppcoreError } from "../machines/AppcoreError.js";

export type { AnyApp, Hook, NamedPlugin, Plugin } from "./app/AppTypes.js";
export type { HeldLock } from "./app/Locks.js";
export type { ConfigKey, ConfigValue } from "./options/ConfigTypes.js";
export type { Explanation, Source } from "./options/Origins.js";
export type { ErrorCode } from "../machines/AppcoreError.js";
export type { StateName } from "../machines/lifecycleTypes.js";
