export { Appcore, Appcore as default } from "./app/api/Appcore.js";
export { serializeBrowserOptions } from "./app/api/configMethods.js";
export { fromApp } from "./fromApp/fromApp.js";
export { persist } from "./persist/persist.js";
export { defineService } from "./services/define/defineService.js";
export { health } from "./services/health/health.js";
export { AppcoreError } from "../machines/AppcoreError.js";

export type { AnyApp, AnyService, Hook, NamedPlugin, Plugin } from "./app/api/AppTypes.js";
export type { Register } from "./app/api/Register.js";
export type { HeldLock } from "./app/lifecycle/Locks.js";
export type { ConfigKey, ConfigValue } from "./config/ConfigTypes.js";
export type { Explanation, Source } from "./config/Origins.js";
export type { Health } from "./services/health/health.js";
export type { OptionalService, Service, ServiceScope } from "./services/define/ServiceTypes.js";
export type { ServiceState } from "../machines/serviceMachine.js";
export type { Duration } from "../machines/timeouts.js";
export type { ErrorCode } from "../machines/AppcoreError.js";
export type { StateName } from "../machines/lifecycleTypes.js";
