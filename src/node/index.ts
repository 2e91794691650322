export { configure } from "./configure.js";
export { prepare } from "./prepare.js";
export { liveness, readiness } from "./process/probes.js";
export { run } from "./process/run.js";
export { TomlConfigurationAcquirer } from "./load/TomlConfigurationAcquirer.js";

export type { ConfiguredApp } from "./configure.js";
export type { AcquireContext, LoadOptions } from "./load/LoadOptions.js";
export type { RunOptions } from "./process/ProcessOwner.js";
