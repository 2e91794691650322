import type * as smolToml from "smol-toml" with { "resolution-mode": "import" };

declare const toml: Pick<typeof smolToml, "parse" | "TomlError">;
export = toml;
