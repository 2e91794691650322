import { existsSync, lstatSync } from "node:fs";
import { basename, dirname, isAbsolute, join } from "node:path";
import type { Table } from "../../../machines/config/Table.js";
import type { Layer } from "../../config/Origins.js";
import { copyTemplate } from "../files/copyTemplate.js";
import type { Home } from "../files/Home.js";
import { isPath, realPathOf, statIfAny, toPath } from "../files/readText.js";
import type { MainFile } from "../files/streams.js";
import { toLayer } from "./fileReferences.js";
import { parseFile } from "./formats/formats.js";
import { Includes, type FileContext } from "./Includes.js";
import type { LoadPass } from "./LoadPass.js";

export interface TomlNames {
  /** The file to look for in the config directory, or an absolute path. */
  readonly mainFilename: string;
  /** The key that lists a file's includes. */
  readonly includesName: string;
}

interface FileSetup {
  home: Home;
  /** Without one, the main file is looked for in the config directory. */
  main: MainFile | undefined;
  /** The value of `{env}` in includes, which the main file's own data may set. */
  envName(main: Table): string;
}

/** One layer for the main file and one for each file that it includes, lowest first. */
export async function mainLayers(
  setup: FileSetup,
  pass: LoadPass,
  names: TomlNames,
): Promise<Layer[]> {
  const { home, main } = setup;
  if (main) pass.main = main;
  const file = main?.file ?? discover(names.mainFilename, home, pass);
  if (file === undefined) return [];
  const document = await parseFile(await pass.read(file, main?.stream), file);
  const context = { pass, home, env: setup.envName(document.data), key: names.includesName };
  const layers: Layer[] = [];
  for (const one of await new Includes(context).ofMain(document))
    layers.push(await toLayer(one, context, true));
  return layers;
}

/** The layers of the option `files`. */
export async function addedLayers(
  files: readonly (string | URL | { findUp: string })[],
  context: FileContext,
): Promise<Layer[]> {
  const { pass, home, env } = context;
  const main = pass.main && realPathOf(pass.main.file);
  const includes = new Includes(context);
  const locate = (entry: string): string =>
    entry.startsWith("file://") ? toPath(entry) : home.expand(entry, home.cwd, env);
  const layers: Layer[] = [];
  for (const entry of files) {
    const path = isPath(entry) ? locate(String(entry)) : findUp(entry.findUp, home.cwd, pass);
    if (path === undefined || realPathOf(path) === main) continue;
    for (const one of await includes.ofAdded(path, main))
      layers.push(await toLayer(one, context, isPath(entry)));
  }
  return layers;
}

function discover(name: string, home: Home, pass: LoadPass): string | undefined {
  const file = isAbsolute(name) ? name : join(home.directories.config, name);
  pass.main = { file };
  // A file that was found once must stay, as a `configFile` must, or the defaults would take over.
  if (pass.wasRead(file) || pass.isDraft(file)) return file;
  // A home that cannot be entered, as in a container, has no file. The template may still be read.
  if (existsSync(dirname(file)) && statIfAny(file)) return file;

  const folder = home.dataDirectory;
  const template =
    folder && join(folder, "configuration", isAbsolute(name) ? basename(name) : name);
  const hasTemplate = !!template && (existsSync(template) || pass.wasRead(template));
  if (hasTemplate && pass.options.mayCopyTemplate) copyTemplate(template, file);
  pass.track(file);
  if (existsSync(file)) return file;
  pass.noteMissing(file);
  if (hasTemplate) pass.main.template = template;
  return pass.main.template;
}

/** The nearest file of that name in a folder or above it. Each place that it could be is watched. */
function findUp(name: string, folder: string, pass: LoadPass): string | undefined {
  const file = join(folder, name);
  pass.track(file);
  if (pass.isDraft(file) || isOwnFile(file)) return file;
  return dirname(folder) === folder ? undefined : findUp(name, dirname(folder), pass);
}

/** Anyone can put a file or a link into a shared folder above ours, such as /tmp. */
function isOwnFile(file: string): boolean {
  const stats = existsSync(file) ? statIfAny(file) : undefined;
  if (!stats?.isFile()) return false;
  return [stats, lstatSync(file)].every(({ uid }) => uid === 0 || uid === process.geteuid?.());
}
