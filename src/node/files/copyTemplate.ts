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
      createExclusively(target, content);
    }
  } catch {
    // Another process came first, or the folder cannot be written.
  } finally {
    if (fs.existsSync(draft)) fs.rmSync(draft);
  }
}

/** For a file system with no hard links, such as FAT or some network shares. It never overwrites. */
function createExclusively(target: string, content: Buffer): void {
  const descriptor = fs.openSync(target, "wx", 0o600);
  try {
    fs.writeFileSync(descriptor, content);
  } catch (error) {
    // Half a template would pass for the user's own file from then on.
    fs.rmSync(target);
    throw error;
  } finally {
    fs.closeSync(descriptor);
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
