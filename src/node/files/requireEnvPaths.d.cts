import type envPaths from "env-paths" with { "resolution-mode": "import" };

declare function requireEnvPaths(): typeof envPaths;
export = requireEnvPaths;
