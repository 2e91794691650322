import fs from "node:fs";
import { basename, dirname, join } from "node:path";

/**
 * Makes a user's first configuration file, readable by its owner alone. It is written aside and
 * then hard-linked into place, which is atomic and, unlike a rename, never overwrites.
 * It does not throw: the caller sees whether `target` exists, and reads the template if not.
 */
export function copyTemplate(template: string, target: string): void {
  const unique = `${process.pid}-${Math.random().toString(36).slice(2)}`;
  const draft = join(dirname(target), `.${basename(target)}.${unique}`);
  try {
    const content = fs.readFileSync(template);
    makeFolder(dirname(target));
    fs.writeFileSync(draft, content, { mode: 0o600, flag: "wx", flush: true });
    try {
      fs.linkSync(draft, target);
    } catch {
      // FAT and some network shares have no hard links.
      fs.copyFileSync(draft, target, fs.constants.COPYFILE_EXCL);
    }
  } catch {
    // Another process came first, or the folder cannot be written.
  } finally {
    if (fs.existsSync(draft)) fs.rmSync(draft);
  }
}

/** Node's own recursive `mkdir` never returns under /proc, where containers may point HOME. */
export function makeFolder(folder: string): void {
  if (fs.existsSync(folder) || dirname(folder) === folder) return;
  makeFolder(dirname(folder));
  try {
    fs.mkdirSync(folder, 0o700);
  } catch (error) {
    if (!fs.existsSync(folder)) throw error;
  }
}
