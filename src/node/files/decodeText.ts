import { TextDecoder } from "node:util";
import { errorAt } from "./errorAt.js";

/** The encoding that a file's BOM gives. */
export function encodingOf(bytes: Buffer): "utf-8" | "utf-16le" | "utf-16be" {
  const mark = bytes.toString("hex", 0, 2);
  return mark === "fffe" ? "utf-16le" : mark === "feff" ? "utf-16be" : "utf-8";
}

/** The one decoder: UTF-8, or UTF-16 with a BOM. The text has no BOM, and its lines end in LF. */
export function decodeText(bytes: Buffer, file: string): string {
  const encoding = encodingOf(bytes);
  try {
    // A stray CR before a CRLF must stay an error, so that pair is left as it is.
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/(?<!\r)\r\n/g, "\n");
  } catch {
    const cause = `The file is not ${encoding.toUpperCase()}: it is damaged, or in another encoding such as Windows-1252.`;
    throw errorAt("APPCORE_INVALID_ENCODING", { file }, `${cause} Save it as UTF-8.`);
  }
}
