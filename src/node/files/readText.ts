import { readFileSync, readlinkSync, realpathSync, statSync, type Stats } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { own } from "../../../machines/config/Table.js";
import { decodeText } from "./decodeText.js";
import { errorAt } from "./errorAt.js";

const MAX_BYTES = 16 * 1024 * 1024;

const REASONS: Record<string, string> = {
  EACCES: "permission is denied. Let this user read it",
  EPERM: "permission is denied. Let this user read it",
  EISDIR: "it is a folder. Name a file",
  ELOOP: "its symbolic links go round in a loop. Repair them",
};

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

/** Reads a Node or web stream of bytes or strings. The stream is closed however this ends. */
export async function readStream(stream: AsyncIterable<unknown>, file: string): Promise<string> {
  let bytes = Buffer.alloc(0);
  let size = 0;
  // Text is encoded in one piece, since a chunk of it may end in half a character.
  let text = "";
  const append = (chunk: Uint8Array): void => {
    const needed = checkSize(size + chunk.length, file);
    if (needed > bytes.length) bytes = Buffer.concat([bytes], needed * 2);
    bytes.set(chunk, size);
    size = needed;
  };
  try {
    for await (const chunk of stream) {
      if (typeof chunk === "string") {
        checkSize(size + (text += chunk).length, file);
      } else if (chunk instanceof Uint8Array) {
        if (text) append(Buffer.from(text));
        text = "";
        append(chunk);
      } else {
        throw expected("APPCORE_INVALID_ARGUMENT", "a stream of bytes or text", chunk);
      }
    }
    append(Buffer.from(text));
  } catch (error) {
    // Pass an abort on unchanged, so that the app can tell that it caused it.
    throw own(error, "code") === "ABORT_ERR" ? error : unreadable(file, error);
  }
  return decodeText(bytes.subarray(0, size), file);
}

/** Puts a failure to read into words. Our own errors pass through. */
export function unreadable(file: string, error: unknown): AppcoreError {
  if (error instanceof AppcoreError) return error;
  const code = own(error, "code") as string | undefined;
  if (code === "ENOENT" || code === "ENOTDIR") {
    return errorAt("APPCORE_FILE_NOT_FOUND", { file }, "No such file. Check the path.", error);
  }
  const reason = own(REASONS, String(code)) ?? `reading failed (${code ?? "see the cause"})`;
  return errorAt(
    "APPCORE_FILE_UNREADABLE",
    { file },
    `Cannot be read: ${reason as string}.`,
    error,
  );
}

function checkSize(size: number, file: string): number {
  if (size <= MAX_BYTES) return size;
  const text = "The file is larger than the limit of 16 MiB. Split it into includes.";
  throw errorAt("APPCORE_FILE_TOO_LARGE", { file }, text);
}
