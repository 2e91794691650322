import { constants, openSync, statSync, type Stats } from "node:fs";
import { addAbortSignal, Readable } from "node:stream";
import type { ReadableStream } from "node:stream/web";
import { expected } from "../../../machines/AppcoreError.js";
import { own } from "../../../machines/config/Table.js";
import type { Appcore } from "../../app/api/AppTypes.js";
import { errorAt } from "./errorAt.js";
import { checkSize, decodeText, isPath, readText, toPath, unreadable } from "./readText.js";

// A stream, a pipe or a device gives its text only once, so that text is kept for reloads.

/** A blocking open or read ties up one of Node's threads, and then even `process.exit` hangs. */
const FLAGS = constants.O_RDONLY | constants.O_NONBLOCK;
const POLL_INTERVAL = 10;

/** A path, a file URL, or a Node or web stream. */
export type ConfigFile = string | URL | AsyncIterable<unknown> | { getReader(): unknown };

/** The main file that the program named. */
export interface MainFile {
  file: string;
  /** Gives the text, if that comes from a stream and not from the disk. */
  stream?: () => Promise<string>;
}

/** Takes charge of the option `configFile`. A stream is left unread for now, since an acquirer may want it. */
export function openMainFile(app: Appcore, configFile: ConfigFile): MainFile {
  if (isPath(configFile)) return { file: toPath(configFile) };
  const path = own(configFile, "path");
  const file = isPath(path) ? toPath(path) : "<stream>";
  const given = configFile as Partial<Readable & ReadableStream>;
  // An error before we read would crash the process. The stream reports it again when we do.
  given.on?.("error", () => {});
  app.defer(() => (given.locked === false ? given.cancel?.().catch(() => {}) : given.destroy?.()));

  let text: Promise<string> | undefined;
  return { file, stream: () => (text ??= readStream(abortable(configFile, app.signal), file)) };
}

/** Returns a function that reads any file as text. `timeout` gives the milliseconds that a pipe may take. */
export function fileReader(
  app: Appcore,
  timeout: () => number | undefined,
): (file: string) => Promise<string> {
  const texts = new Map<string, string>();
  return async (file) => {
    try {
      const stats = statSync(file);
      if (stats.isFile() || stats.isDirectory()) return readText(file, stats.size);
      if (!texts.has(file)) texts.set(file, await readPipe(file, stats, app.signal, timeout()));
      return texts.get(file)!;
    } catch (error) {
      throw unreadable(file, error);
    }
  };
}

/** Reads a pipe or a device, until `stop` aborts. Only a pipe has a timeout, since a person may type. */
async function readPipe(file: string, stats: Stats, stop: AbortSignal, ms = 0): Promise<string> {
  const deadline = new AbortController();
  const signal = AbortSignal.any([stop, deadline.signal]);
  const miss = (): void => {
    const cause = `This is a pipe, and no program wrote to it and closed it within ${ms} ms.`;
    const fix = "Start the program that feeds it, or raise lifecycle.startTimeout.";
    deadline.abort(errorAt("APPCORE_FILE_UNREADABLE", { file }, `${cause} ${fix}`));
  };
  const timer = ms && stats.isFIFO() ? setTimeout(miss, ms) : undefined;
  try {
    // Only Linux can be relied on to tell the event loop when a named pipe's writer has left.
    if (!stats.isFIFO() || process.platform !== "linux")
      return await readStream(poll(file, stats, signal), file);
    // Few programs read a pipe, so Node's modules for that are loaded only here.
    const { Socket } = process.getBuiltinModule("node:net");
    const socket = new Socket({ fd: openSync(file, FLAGS), writable: false });
    return await readStream(abortable(socket, signal), file);
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    clearTimeout(timer);
  }
}

async function* poll(file: string, stats: Stats, signal: AbortSignal): AsyncIterable<Uint8Array> {
  const { setTimeout: sleep } = process.getBuiltinModule("node:timers/promises");
  const handle = await process.getBuiltinModule("node:fs/promises").open(file, FLAGS);
  // A named pipe reads as empty both before its writer comes and after it has left.
  let awaitsWriter = stats.isFIFO() && stats.nlink > 0;
  try {
    for (;;) {
      const chunk = await handle.read().catch((error: unknown) => {
        if (own(error, "code") !== "EAGAIN") throw error;
      });
      if (chunk?.bytesRead === 0 && !awaitsWriter) return;
      if (chunk?.bytesRead !== 0) awaitsWriter = false;
      if (chunk?.bytesRead) yield chunk.buffer.subarray(0, chunk.bytesRead);
      else await sleep(POLL_INTERVAL, undefined, { signal });
    }
  } finally {
    await handle.close();
  }
}

/** A stream that stalls must not hold up the app's stop. */
function abortable(stream: object, signal: AbortSignal): AsyncIterable<unknown> {
  if ("pipe" in stream) return addAbortSignal(signal, stream as Readable);
  if (!("getReader" in stream)) return stream as AsyncIterable<unknown>;
  return Readable.fromWeb(stream as ReadableStream, { objectMode: true, signal });
}

/** Reads a Node or web stream of bytes or strings. The stream is closed however this ends. */
async function readStream(stream: AsyncIterable<unknown>, file: string): Promise<string> {
  let bytes = Buffer.alloc(0);
  let size = 0;
  // Text is encoded in one piece, since a chunk of it may end in half a character.
  let text = "";
  const append = (chunk: Uint8Array): void => {
    checkSize((size += chunk.length), file);
    if (size > bytes.length) bytes = Buffer.concat([bytes], size * 2);
    bytes.set(chunk, size - chunk.length);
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
