declare function requireEnvPaths(): typeof import("env-paths").default;
export = requireEnvPaths;
