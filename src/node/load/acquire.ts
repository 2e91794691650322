import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { adopt } from "../../../machines/config/adopt.js";
import { assertTable } from "../../../machines/config/applyWrite.js";
import { merge } from "../../../machines/config/merge.js";
import { EMPTY, own, type Table } from "../../../machines/config/Table.js";
import type { Appcore } from "../../app/api/AppTypes.js";
import { plainLayer, type Layer } from "../../config/Origins.js";
import type { AcquireContext } from "../sources/AcquireContext.js";
import type { Reading } from "../sources/Reading.js";
import { addedLayers, mainLayers, type FileRequest } from "../sources/fileLayers.js";
import { unreadIn } from "../sources/fileReferences.js";
import { changedParts } from "./Assembly.js";
import { isPath, toPath } from "./checkOptions.js";
import type { LoadOptions } from "./LoadOptions.js";
import { TomlConfigurationAcquirer } from "./TomlConfigurationAcquirer.js";

export interface Acquired {
  data: Table;
  /** Where each part of `data` came from. */
  layers: Layer[];
  /** The keys under which files list their includes. */
  includesNames: string[];
}

/** Runs the acquirer, and traces its data back to the files that it asked for. Then adds `files`. */
export async function acquire(
  app: Appcore,
  options: LoadOptions,
  request: FileRequest,
): Promise<Acquired> {
  const { acquirer = new TomlConfigurationAcquirer(), configFile } = options;
  const { home, reading } = request;
  const files: Layer[] = [];
  const includesNames: string[] = [];
  const results: Table[] = [];
  let lastRead: string | undefined;
  const context: AcquireContext = {
    application: {
      get name() {
        return home.name;
      },
    },
    directories: home.directories,
    configFile,
    get signal() {
      return app.signal;
    },
    defer: reading.defer ?? ((cleanup) => void app.defer(cleanup)),
    async readText(path) {
      if (!isPath(path)) {
        throw expected("APPCORE_INVALID_ARGUMENT", "a path or a file URL for readText()", path);
      }
      const file = toPath(path);
      const text = await readListed(file, reading);
      lastRead = file;
      return text;
    },
    async readToml(given) {
      const names = new TomlConfigurationAcquirer(given);
      if (own(options.defaults, names.includesName) !== undefined) {
        const message = `${names.includesName} in the option defaults would include no file. Use the option files.`;
        throw new AppcoreError("APPCORE_INVALID_INCLUDES", message, { key: names.includesName });
      }
      const layers = await mainLayers(names, request);
      const result = mergeAll(layers.map(({ data }) => data));
      // The program's own acquirer may use any value, so it is given no reference in place of a text.
      const [unread] =
        acquirer.constructor === TomlConfigurationAcquirer ? [] : unreadIn(result, reading);
      if (unread) throw unread.error;
      includesNames.push(names.includesName);
      files.push(...layers);
      results.push(result);
      return result;
    },
  };

  let given: unknown;
  try {
    given = await Promise.resolve(
      typeof acquirer === "function" ? acquirer(context) : acquirer.acquire(context),
    );
  } catch (error) {
    throw lastRead ? withFileName(error, lastRead) : error;
  }
  assertTable(given);
  const fromFiles = mergeAll(results);
  const data = adopt(given, fromFiles);
  reading.noteData("acquirer", data);
  // Whatever the files do not account for is the acquirer's own doing.
  const rest = plainLayer(changedParts(fromFiles, data), { kind: "file", name: "acquirer" });
  const main = { mainData: files[0]?.data ?? data, key: includesNames.at(-1) ?? "includes" };
  const added = options.files ? await addedLayers(options.files, request, main) : [];
  return {
    data: mergeAll([data, ...added.map((layer) => layer.data)]),
    layers: [...files, rest, ...added],
    includesNames,
  };
}

/** An acquirer may go on without a file, which is then listed as a missing include is. */
async function readListed(file: string, reading: Reading): Promise<string> {
  try {
    return await reading.read(file);
  } catch (error) {
    if (own(error, "code") === "APPCORE_FILE_NOT_FOUND") reading.noteMissing(file);
    throw error;
  }
}

/** `JSON.parse` names no file, and may quote a text whose secrets no masker knows yet. */
function withFileName(error: unknown, file: string): unknown {
  if (!(error instanceof SyntaxError) || !error.message.includes("JSON")) return error;
  const reason = error.message.endsWith("is not valid JSON")
    ? "Unexpected token in JSON"
    : error.message;
  return new SyntaxError(`${reason}. The acquirer had last read ${file}.`);
}

function mergeAll([first = EMPTY, ...rest]: readonly Table[]): Table {
  return merge(first, rest);
}
