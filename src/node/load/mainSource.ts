import type { Readable } from "node:stream";
import type { ReadableStream } from "node:stream/web";
import { own } from "../../../machines/config/Table.js";
import type { Appcore } from "../../app/api/AppTypes.js";
import { readStream } from "../files/readText.js";
import { isPath, toPath } from "./checkOptions.js";
import type { LoadOptions } from "./LoadOptions.js";

export interface MainSource {
  /** The main file, if the program named one. */
  mainFile: string | undefined;
  /** Its text, if that comes from a stream. The stream is read once, and its text kept. */
  stream: (() => Promise<string>) | undefined;
}

/** Takes charge of `configFile`. A stream is left unread for now, since an acquirer may want it. */
export function mainSource(app: Appcore, configFile: LoadOptions["configFile"]): MainSource {
  if (configFile === undefined || isPath(configFile)) {
    return { mainFile: configFile && toPath(configFile), stream: undefined };
  }
  const path = own(configFile, "path");
  const mainFile = isPath(path) ? toPath(path) : "<stream>";
  const given = configFile as Partial<Readable & ReadableStream>;
  // A failure that comes before the reading would otherwise crash the process. Reading meets it again.
  given.on?.("error", () => {});
  app.defer(() => (given.locked === false ? given.cancel?.().catch(() => {}) : given.destroy?.()));

  let text: Promise<string> | undefined;
  return {
    mainFile,
    stream: () => (text ??= readStream(abortable(configFile, app.signal), mainFile)),
  };
}

/** A stream that stalls must not hold up the app's stop. */
function abortable(stream: object, signal: AbortSignal): AsyncIterable<unknown> {
  const { addAbortSignal, Readable } = process.getBuiltinModule("node:stream");
  if ("pipe" in stream) return addAbortSignal(signal, stream as Readable);
  if (!("getReader" in stream)) return stream as AsyncIterable<unknown>;
  return Readable.fromWeb(stream as ReadableStream, { objectMode: true, signal });
}
