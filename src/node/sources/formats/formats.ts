import { extname } from "node:path";
import { parseToml } from "../toml/parseToml.js";
import type { Document } from "./Document.js";

type Parse = (text: string, file: string) => Document;

/** A file's extension picks its format, and any other is TOML. Each parser is loaded on first use. */
const FORMATS: { extensions: string[]; load(): Promise<Parse> }[] = [
  { extensions: [".yaml", ".yml"], load: async () => (await import("./parseYaml.js")).parseYaml },
  { extensions: [".json", ".jsonc"], load: async () => (await import("./parseJson.js")).parseJson },
];

function formatOf(file: string): (typeof FORMATS)[number] | undefined {
  return FORMATS.find(({ extensions }) => extensions.includes(extname(file).toLowerCase()));
}

export function isToml(file: string): boolean {
  return !formatOf(file);
}

/** Parses a file's text. Errors give the place, and quote no value. */
export async function parseFile(text: string, file: string): Promise<Document> {
  const parse = (await formatOf(file)?.load()) ?? parseToml;
  return parse(text, file);
}
