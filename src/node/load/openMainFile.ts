import { addAbortSignal, Readable } from "node:stream";
import type { ReadableStream } from "node:stream/web";
import { own } from "../../../machines/config/Table.js";
import type { Appcore } from "../../app/api/AppTypes.js";
import { readStream } from "../files/readText.js";
import type { ConfigFile } from "../sources/AcquireContext.js";
import type { MainFile } from "../sources/fileLayers.js";
import { isPath, toPath } from "./checkOptions.js";

export type { MainFile };

/**
 * Takes charge of the option `configFile`. A stream is left unread for now, since an acquirer may
 * want it. Once read, its text is kept for reloads.
 */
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

/** A stream that stalls must not hold up the app's stop. */
function abortable(stream: object, signal: AbortSignal): AsyncIterable<unknown> {
  if ("pipe" in stream) return addAbortSignal(signal, stream as Readable);
  if (!("getReader" in stream)) return stream as AsyncIterable<unknown>;
  return Readable.fromWeb(stream as ReadableStream, { objectMode: true, signal });
}
