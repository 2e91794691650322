import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { own } from "../../../machines/config/Table.js";
import { makeFolder } from "../files/copyTemplate.js";

const DRAFT_SUFFIX = /^\.\d+-[a-z\d]*\.saving$/;

/** A file's bytes, or undefined if there is no such file yet. */
export function readIfAny(file: string): Buffer | undefined {
  return fs.existsSync(file) ? fs.readFileSync(file) : undefined;
}

/**
 * Replaces a file in one step, if it still holds `before`. Returns false if another writer came first.
 *
 * Each writer makes a draft, deletes every other writer's draft, compares the file, and renames its
 * own draft into place. Of two writers, one therefore loses its draft or sees the other's change.
 * There is no lock that a killed process could leave behind, and its draft goes at the next save.
 */
export function replaceFile(file: string, before: Buffer | undefined, content: Buffer): boolean {
  const [folder, prefix] = [dirname(file), `.${basename(file)}`];
  const draft = `${prefix}.${process.pid}-${Math.random().toString(36).slice(2)}.saving`;
  makeFolder(folder);
  try {
    writeDraft(join(folder, draft), content, fs.statSync(file, { throwIfNoEntry: false }));
    for (const name of fs.readdirSync(folder)) {
      const isDraft = name.startsWith(prefix) && DRAFT_SUFFIX.test(name.slice(prefix.length));
      if (isDraft && name !== draft) fs.rmSync(join(folder, name), { force: true });
    }
    const now = readIfAny(file);
    if (now && before ? !now.equals(before) : now !== before) return false;
    fs.renameSync(join(folder, draft), file);
    return true;
  } catch (error) {
    if (own(error, "code") === "ENOENT" && own(error, "syscall") === "rename") return false;
    throw error;
  } finally {
    fs.rmSync(join(folder, draft), { force: true });
  }
}

/** The draft gets the old file's owner and mode. A new file is readable by its owner alone. */
function writeDraft(draft: string, content: Buffer, old: fs.Stats | undefined): void {
  const descriptor = fs.openSync(draft, "wx", 0o600);
  try {
    if (old) keepOwner(descriptor, old);
    if (old) fs.fchmodSync(descriptor, old.mode);
    fs.writeFileSync(descriptor, content);
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

function keepOwner(descriptor: number, old: fs.Stats): void {
  const { uid, gid } = fs.fstatSync(descriptor);
  try {
    if (old.uid !== uid || old.gid !== gid) fs.fchownSync(descriptor, old.uid, old.gid);
  } catch (error) {
    // `chown user file` leaves a group that the user is not in. That counts only if it has its own rights.
    const groupHasOwnRights = ((old.mode >> 3) & 0o7) !== (old.mode & 0o7);
    if (old.uid !== uid || groupHasOwnRights) throw error;
  }
}
