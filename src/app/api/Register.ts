import type { AnyConfig } from "../../config/ConfigTypes.js";

/** Augment this with `config: YourConfig` to type the hooks of React and Vue, and `scope.app`. */
export interface Register {}

/** The config's type, as the program has registered it. */
export type RegisteredConfig = Register extends { config: infer Config } ? Config : AnyConfig;
