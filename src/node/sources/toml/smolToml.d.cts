import type * as smolToml from "smol-toml" with { "resolution-mode": "import" };

declare const toml: typeof smolToml;
export = toml;
