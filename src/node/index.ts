export { configure } from "./configure.js";
export { prepare } from "./prepare.js";
export { readiness } from "./readiness.js";
export { run } from "./run/run.js";
export { TomlConfigurationAcquirer } from "./toml/TomlConfigurationAcquirer.js";

export type { ConfiguredApp } from "./configure.js";
export type { AcquireContext, LoadOptions } from "./load/LoadOptions.js";
export type { RunOptions } from "./run/run.js";
