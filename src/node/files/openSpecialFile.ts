import { constants, openSync, type Stats } from "node:fs";
import { own } from "../../../machines/config/Table.js";

// Few programs read a pipe, so Node's modules for that are loaded only here.

/** A blocking open or read ties up one of Node's threads, and then even `process.exit` hangs. */
const FLAGS = constants.O_RDONLY | constants.O_NONBLOCK;
const CHUNK_SIZE = 64 * 1024;
const POLL_INTERVAL = 10;

/** The bytes of a pipe or a device. Waiting for them blocks nothing, and `signal` ends the wait. */
export function openSpecialFile(
  file: string,
  stats: Stats,
  signal: AbortSignal,
): AsyncIterable<Uint8Array> {
  // Only Linux can be relied on to tell the event loop when a named pipe's writer has left.
  if (!stats.isFIFO() || process.platform !== "linux") return poll(file, stats, signal);
  const { Socket } = process.getBuiltinModule("node:net");
  const { addAbortSignal } = process.getBuiltinModule("node:stream");
  return addAbortSignal(signal, new Socket({ fd: openSync(file, FLAGS), writable: false }));
}

async function* poll(file: string, stats: Stats, signal: AbortSignal): AsyncIterable<Uint8Array> {
  const { open } = process.getBuiltinModule("node:fs/promises");
  const { setTimeout: sleep } = process.getBuiltinModule("node:timers/promises");
  const handle = await open(file, FLAGS);
  // A named pipe reads as empty both before its writer comes and after it has left.
  let awaitsWriter = stats.isFIFO() && stats.nlink > 0;
  try {
    for (;;) {
      const chunk = await handle
        .read(Buffer.alloc(CHUNK_SIZE), 0, CHUNK_SIZE)
        .catch(unlessNotReady);
      if (chunk?.bytesRead === 0 && !awaitsWriter) return;
      if (chunk?.bytesRead !== 0) awaitsWriter = false;
      if (chunk?.bytesRead) yield chunk.buffer.subarray(0, chunk.bytesRead);
      else await sleep(POLL_INTERVAL, undefined, { signal });
    }
  } finally {
    await handle.close();
  }
}

function unlessNotReady(error: unknown): undefined {
  if (own(error, "code") !== "EAGAIN") throw error;
}
