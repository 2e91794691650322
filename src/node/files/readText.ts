import { readFileSync, readlinkSync, realpathSync, statSync, type Stats } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { TextDecoder } from "node:util";
import { AppcoreError } from "../../../machines/AppcoreError.js";
import { own } from "../../../machines/config/Table.js";
import { errorAt } from "./errorAt.js";

const MAX_BYTES = 16 * 1024 * 1024;

const REASONS: Record<string, string> = {
  EACCES: "permission is denied. Let this user read it",
  EPERM: "permission is denied. Let this user read it",
  EISDIR: "it is a folder. Name a file",
  ELOOP: "its symbolic links go round in a loop. Repair them",
};

/** Whether a value is a path or a file URL. */
export function isPath(value: unknown): value is string | URL {
  return value instanceof URL ? value.protocol === "file:" : typeof value === "string" && !!value;
}

/** The absolute path of a path or file URL. */
export function toPath(path: string | URL): string {
  return path instanceof URL || path.startsWith("file://") ? fileURLToPath(path) : resolve(path);
}

/** What is at a path, following links, or undefined if nothing is. */
export function statIfAny(file: string): Stats | undefined {
  try {
    return statSync(file, { throwIfNoEntry: false });
  } catch (error) {
    if (own(error, "code") === "ENOTDIR") return undefined;
    throw unreadable(file, error);
  }
}

/** A path with its links followed, whether or not anything is there yet. */
export function realPathOf(path: string): string {
  try {
    return realpathSync(path);
  } catch (error) {
    if (own(error, "code") !== "ENOENT" || dirname(path) === path) return path;
  }
  const folder = realPathOf(dirname(path));
  try {
    return realPathOf(resolve(folder, readlinkSync(path)));
  } catch {
    return join(folder, basename(path));
  }
}

/** Reads an ordinary file of a known size. */
export function readText(file: string, size: number): string {
  checkSize(size, file);
  return decodeText(readFileSync(file), file);
}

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

/** Puts a failure to read into words. Our own errors pass through. */
export function unreadable(file: string, cause: unknown): AppcoreError {
  if (cause instanceof AppcoreError) return cause;
  const code = own(cause, "code") as string | undefined;
  if (code === "ENOENT" || code === "ENOTDIR") {
    return errorAt("APPCORE_FILE_NOT_FOUND", { file, cause }, "No such file. Check the path.");
  }
  const reason = REASONS[String(code)] ?? `reading failed (${code ?? "see the cause"})`;
  return errorAt("APPCORE_FILE_UNREADABLE", { file, cause }, `Cannot be read: ${reason}.`);
}

/** Refuses a file that has, or has grown to, more bytes than the limit. */
export function checkSize(size: number, file: string): void {
  if (size <= MAX_BYTES) return;
  const text = "The file is larger than the limit of 16 MiB. Split it into includes.";
  throw errorAt("APPCORE_FILE_TOO_LARGE", { file }, text);
}
