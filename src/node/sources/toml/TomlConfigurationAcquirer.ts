import { existsSync } from "node:fs";
import { join } from "node:path";
import { expected } from "../../../../machines/AppcoreError.js";
import { EMPTY, type Table } from "../../../../machines/config/Table.js";
import { copyTemplate } from "../../files/copyTemplate.js";
import { look } from "../../files/readText.js";
import type { AcquireContext } from "../../load/LoadOptions.js";
import { readingOf, type Reading } from "../../load/Reading.js";
import { Includes } from "./Includes.js";

/** The default acquirer: the main TOML file, given or discovered, with its includes. */
export class TomlConfigurationAcquirer {
  readonly mainFilename: string;
  readonly includesName: string;

  constructor(options: { mainFilename?: string; includesName?: string } = {}) {
    const { mainFilename = "general.toml", includesName = "includes" } = options;
    for (const [option, value] of Object.entries({ mainFilename, includesName })) {
      if (typeof value !== "string" || !value) {
        throw expected("APPCORE_INVALID_ARGUMENT", `a name as ${option}`, value);
      }
    }
    this.mainFilename = mainFilename;
    this.includesName = includesName;
  }

  /** The merged files, frozen. An acquirer of your own may call this with the context it got. */
  async acquire(context: AcquireContext): Promise<Table> {
    const reading = readingOf(context);
    reading.reserved.add(this.includesName);
    const { stream, mainFile } = reading.plan;
    const file = mainFile ?? this.#discover(reading);
    if (file === undefined) return EMPTY;
    const text = await reading.read(file, stream);
    const includes = new Includes(reading, this.includesName);
    return reading.addDocuments(await includes.read(file, text, stream !== undefined));
  }

  #discover(reading: Reading): string | undefined {
    const { directories, dataDirectory } = reading.plan.home;
    const file = join(directories.config, this.mainFilename);
    // A home that cannot be entered, as in a container, has no file. The app's own folder might.
    if (existsSync(directories.config) && look(file)) return file;

    const template = dataDirectory && join(dataDirectory, "configuration", this.mainFilename);
    const hasTemplate = template !== undefined && existsSync(template);
    if (hasTemplate && reading.plan.mayWrite) copyTemplate(template, file);
    reading.plan.touch(file);
    if (existsSync(file)) return file;
    reading.noteMissing(file);
    return hasTemplate ? template : undefined;
  }
}
