import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { dirname, join } from "node:path";

/**
 * Writes a file that only its owner can read, and makes its folder. A reader sees the old file or
 * the whole new one. It is synchronous so that it can be done while the process exits.
 */
export function writeAtomically(file: string, text: string): void {
  // The rename would replace a device such as /dev/null.
  if (fs.statSync(file, { throwIfNoEntry: false })?.isFile() === false) {
    throw new Error("it exists, and is not a regular file");
  }
  fs.mkdirSync(dirname(file), { recursive: true });
  const temporary = join(dirname(file), `.appcore-${randomBytes(8).toString("hex")}.tmp`);
  try {
    fs.writeFileSync(temporary, text, { flag: "wx", mode: 0o600, flush: true });
    fs.renameSync(temporary, file);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}
