import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Table } from "../../../../machines/config/Table.js";
import type { Layer } from "../../../config/Origins.js";
import { copyTemplate } from "../../files/copyTemplate.js";
import type { Home } from "../../files/Home.js";
import { statIfAny } from "../../files/readText.js";
import type { TomlNames } from "../AcquireContext.js";
import type { Reading } from "../Reading.js";
import { Includes } from "./Includes.js";
import { parseToml, type TomlDocument } from "./parseToml.js";

/** The main file that the program named. */
export interface MainFile {
  file: string;
  /** Gives the text, if that comes from a stream and not from the disk. */
  stream?: () => Promise<string>;
}

export interface TomlRequest {
  reading: Reading;
  home: Home;
  /** Without one, the main file is looked for in the config directory. */
  main: MainFile | undefined;
  mayCopyTemplate: boolean;
  /** The value of `{env}` in includes, which the main file's own data may set. */
  envName: (main: Table) => string;
}

/** One layer for the main file and one for each file that it includes, lowest first. */
export async function tomlLayers(names: TomlNames, request: TomlRequest): Promise<Layer[]> {
  const { reading, home, main, envName } = request;
  const file = main?.file ?? discover(names.mainFilename, request);
  if (file === undefined) return [];
  const document = parseToml(await reading.read(file, main?.stream), file);
  const env = envName(document.data);
  const includes = new Includes({ reading, home, env, key: names.includesName });
  return (await includes.read(document, file, main?.stream !== undefined)).map(toLayer);
}

function discover(
  name: string,
  { reading, home, mayCopyTemplate }: TomlRequest,
): string | undefined {
  const { directories, dataDirectory } = home;
  const file = join(directories.config, name);
  // A home that cannot be entered, as in a container, has no file. The template may still be read.
  if (existsSync(directories.config) && statIfAny(file)) return file;

  const template = dataDirectory && join(dataDirectory, "configuration", name);
  const hasTemplate = template !== undefined && existsSync(template);
  if (hasTemplate && mayCopyTemplate) copyTemplate(template, file);
  reading.track(file);
  if (existsSync(file)) return file;
  reading.noteMissing(file);
  return hasTemplate ? template : undefined;
}

function toLayer(document: TomlDocument): Layer {
  return {
    data: document.data,
    sourceOf(path) {
      const { file, line } = document.placeOf(path);
      return { kind: "file", file: file!, ...(line && { line }) };
    },
  };
}
