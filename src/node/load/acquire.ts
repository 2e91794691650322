import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { adopt } from "../../../machines/config/adopt.js";
import { assertTable } from "../../../machines/config/applyWrite.js";
import { diff } from "../../../machines/config/diff.js";
import { merge } from "../../../machines/config/merge.js";
import { nest } from "../../../machines/config/paths.js";
import { EMPTY, own, type Table } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { warn } from "../../app/base/platform.js";
import { toCleanup } from "../../app/shutdown/Cleanups.js";
import { checkFields } from "../../config/checkFields.js";
import { plainLayer, type Layer } from "../../config/Origins.js";
import { maskedError } from "../../secrets/maskedError.js";
import { printable } from "../../secrets/printable.js";
import { isPath, toPath } from "../files/readText.js";
import { addedLayers, mainLayers, type TomlNames } from "../sources/fileLayers.js";
import { unreadIn } from "../sources/fileReferences.js";
import type { LoadPass } from "../sources/LoadPass.js";
import { NAME } from "./checkOptions.js";
import type { AcquireContext } from "./LoadOptions.js";
import type { LoadSetup } from "./LoadSetup.js";

/** The default acquirer: the main file, given or discovered, with its includes. */
export class TomlConfigurationAcquirer {
  readonly mainFilename: string;
  readonly includesName: string;

  constructor(names: Partial<TomlNames> = {}) {
    this.mainFilename = names.mainFilename ?? "general.toml";
    this.includesName = names.includesName ?? "includes";
    const rules = { mainFilename: NAME, includesName: NAME };
    checkFields(
      { mainFilename: this.mainFilename, includesName: this.includesName },
      rules,
      "the acquirer",
    );
  }

  /** The merged files, frozen. An acquirer of your own may call this with the context it got. */
  async acquire(context: AcquireContext): Promise<Table> {
    if (typeof context?.readToml === "function") return context.readToml(this);
    const what = "the context that prepare() gives an acquirer";
    throw expected("APPCORE_INVALID_ARGUMENT", what, context);
  }
}

interface Acquired {
  data: Table;
  /** Where each part of `data` came from. */
  layers: Layer[];
  /** The keys under which files list their includes. */
  includesNames: string[];
}

/** Runs the acquirer, and traces its data back to the files that it asked for. Then adds `files`. */
export async function acquire(setup: LoadSetup, pass: LoadPass): Promise<Acquired> {
  const { control, home, options } = setup;
  const { acquirer = new TomlConfigurationAcquirer(), configFile, files = [] } = options;
  const layers: Layer[] = [];
  const includesNames: string[] = [];
  let fromFiles = EMPTY;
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
      return control.app.signal;
    },
    defer: (cleanup) => void pass.cleanups.push(addCleanup(control, cleanup)),
    async readText(path) {
      if (!isPath(path)) {
        throw expected("APPCORE_INVALID_ARGUMENT", "a path or a file URL for readText()", path);
      }
      const text = await pass.read(toPath(path)).catch((error: unknown) => {
        // An acquirer may go on without the file, which is then listed as a missing include is.
        if (own(error, "code") === "APPCORE_FILE_NOT_FOUND") pass.noteMissing(toPath(path));
        throw error;
      });
      lastRead = toPath(path);
      return text;
    },
    async readToml(given) {
      const names = new TomlConfigurationAcquirer(given);
      if (own(options.defaults, names.includesName) !== undefined) {
        const message = `${names.includesName} in the option defaults would include no file. Use the option files.`;
        throw new AppcoreError("APPCORE_INVALID_INCLUDES", message, { key: names.includesName });
      }
      const read = await mainLayers(setup, pass, names);
      const result = layOver(undefined, read);
      // The program's own acquirer may use any value, so it is given no reference in place of a text.
      const [unread] = unreadIn(result, pass);
      if (unread && acquirer.constructor !== TomlConfigurationAcquirer) throw unread.error;
      includesNames.push(names.includesName);
      fromFiles = layers.length ? merge(fromFiles, [result]) : result;
      layers.push(...read);
      return result;
    },
  };

  let given: unknown;
  try {
    const result = typeof acquirer === "function" ? acquirer(context) : acquirer.acquire(context);
    given = await Promise.resolve(result);
  } catch (error) {
    throw lastRead ? withFileName(error, lastRead) : error;
  }
  assertTable(given);
  const data = adopt(given, fromFiles);
  pass.noteTables("acquirer", data);
  // Whatever the files do not account for is the acquirer's own doing.
  const rest = plainLayer(changedParts(fromFiles, data), { kind: "file", name: "acquirer" });
  const env = setup.envName(layers[0]?.data ?? data);
  const key = includesNames.at(-1) ?? "includes";
  const added = files.length ? await addedLayers(files, { pass, home, env, key }) : [];
  return { data: layOver(data, added), layers: [...layers, rest, ...added], includesNames };
}

/** The parts of `after` that differ from `before`. */
export function changedParts(before: Table, after: Table): Table {
  const changes = diff(before, after).filter((change) => change.after !== undefined);
  const parts = changes.map((change) => nest(change.path, change.after) as Table);
  return merge(EMPTY, parts);
}

function layOver(base: Table | undefined, layers: readonly Layer[]): Table {
  const tables = layers.map(({ data }) => data);
  return merge(base ?? tables.shift() ?? EMPTY, tables);
}

/** Adds a cleanup to the app's. Returns a function that runs it ahead of the stop. It runs only once. */
function addCleanup(control: AppControl, given: unknown): () => Promise<void> {
  const { app, code, secrets, shutdown } = control;
  const [cleanup, owner] = [toCleanup(given), code.owner];
  let outcome: Promise<unknown> | undefined;
  const run = (): Promise<unknown> =>
    (outcome ??= new Promise((resolve) => resolve(code.call(cleanup, [app], owner))));
  const remove = shutdown.cleanups.add({ run, name: cleanup.name, owner });
  return async () => {
    await run().catch((error: unknown) => {
      const message = `A cleanup of the acquirer failed: ${secrets.masker.message(error)}`;
      warn(maskedError("APPCORE_CLEANUP_FAILED", printable(message)));
    });
    remove();
  };
}

/** `JSON.parse` names no file, and may quote a text whose secrets no masker knows yet. */
function withFileName(error: unknown, file: string): unknown {
  if (!(error instanceof SyntaxError) || !error.message.includes("JSON")) return error;
  const isQuoting = error.message.endsWith("is not valid JSON");
  const reason = isQuoting ? "Unexpected token in JSON" : error.message;
  return new SyntaxError(`${reason}. The acquirer had last read ${file}.`);
}
