import { existsSync, lstatSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Table } from "../../../machines/config/Table.js";
import type { Layer } from "../../config/Origins.js";
import { copyTemplate } from "../files/copyTemplate.js";
import type { Home } from "../files/Home.js";
import { realPathOf, statIfAny } from "../files/readText.js";
import type { TomlNames } from "./AcquireContext.js";
import { toLayer } from "./fileReferences.js";
import { parseFile } from "./formats/formats.js";
import { Includes } from "./Includes.js";
import type { Reading } from "./Reading.js";

/** The main file that the program named. */
export interface MainFile {
  file: string;
  /** Gives the text, if that comes from a stream and not from the disk. */
  stream?: () => Promise<string>;
}

export interface FileRequest {
  reading: Reading;
  home: Home;
  /** Without one, the main file is looked for in the config directory. */
  main: MainFile | undefined;
  mayCopyTemplate: boolean;
  /** The value of `{env}` in includes, which the main file's own data may set. */
  envName: (main: Table) => string;
}

/** One layer for the main file and one for each file that it includes, lowest first. */
export async function mainLayers(names: TomlNames, request: FileRequest): Promise<Layer[]> {
  const { reading, home, main, envName } = request;
  if (main) reading.main = main;
  const file = main?.file ?? discover(names.mainFilename, request);
  if (file === undefined) return [];
  const document = await parseFile(await reading.read(file, main?.stream), file);
  const context = { reading, home, env: envName(document.data), key: names.includesName };
  const layers: Layer[] = [];
  for (const one of await new Includes(context).ofMain(document, file))
    layers.push(await toLayer(one, context, true));
  return layers;
}

/** The layers of the option `files`. `mainData` is that of the main file alone. */
export async function addedLayers(
  files: readonly (string | URL | { findUp: string })[],
  { reading, home, envName }: FileRequest,
  { mainData, key }: { mainData: Table; key: string },
): Promise<Layer[]> {
  const context = { reading, home, env: envName(mainData), key };
  const main = reading.main && realPathOf(reading.main.file);
  const includes = new Includes(context);
  const locate = (entry: string | URL): string =>
    entry instanceof URL || entry.startsWith("file://")
      ? fileURLToPath(entry)
      : home.expand(entry, reading.cwd, context.env, () => ({}));
  const layers: Layer[] = [];
  for (const entry of files) {
    const isNamed = typeof entry === "string" || entry instanceof URL;
    const path = isNamed ? locate(entry) : findUp(entry.findUp, reading.cwd, reading);
    if (path === undefined || realPathOf(path) === main) continue;
    for (const one of await includes.ofAdded(path, main))
      layers.push(await toLayer(one, context, isNamed));
  }
  return layers;
}

function discover(name: string, request: FileRequest): string | undefined {
  const { reading, home, mayCopyTemplate } = request;
  const file = isAbsolute(name) ? name : join(home.directories.config, name);
  reading.main = { file };
  // A file that was found once must stay, as a `configFile` must, or the defaults would take over.
  if (reading.wasRead(file) || reading.isDraft(file)) return file;
  // A home that cannot be entered, as in a container, has no file. The template may still be read.
  if (existsSync(dirname(file)) && statIfAny(file)) return file;

  const folder = home.dataDirectory;
  const template =
    folder && join(folder, "configuration", isAbsolute(name) ? basename(name) : name);
  const hasTemplate = !!template && (existsSync(template) || reading.wasRead(template));
  if (hasTemplate && mayCopyTemplate) copyTemplate(template, file);
  reading.track(file);
  if (existsSync(file)) return file;
  reading.noteMissing(file);
  if (hasTemplate) reading.main.template = template;
  return reading.main.template;
}

/** The nearest file of that name in a folder or above it. Each place that it could be is watched. */
function findUp(name: string, folder: string, reading: Reading): string | undefined {
  const file = join(folder, name);
  reading.track(file);
  if (reading.isDraft(file) || isOwnFile(file)) return file;
  return dirname(folder) === folder ? undefined : findUp(name, dirname(folder), reading);
}

/** Anyone can put a file or a link into a shared folder above ours, such as /tmp. */
function isOwnFile(file: string): boolean {
  const stats = existsSync(file) ? statIfAny(file) : undefined;
  if (!stats?.isFile()) return false;
  return [stats, lstatSync(file)].every(({ uid }) => uid === 0 || uid === process.geteuid?.());
}
