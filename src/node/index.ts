export { configure } from "./configure.js";
export { prepare } from "./prepare.js";
export { liveness, readiness } from "./process/probes.js";
export { run } from "./process/run.js";
export { TomlConfigurationAcquirer } from "./load/acquire.js";

export type { ConfiguredApp } from "./load/ConfiguredApp.js";
export type { AcquireContext, LoadOptions } from "./load/LoadOptions.js";
export type { RunOptions } from "./process/ProcessOwner.js";
