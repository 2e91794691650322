import { adopt } from "../../../machines/config/adopt.js";
import { assertTable } from "../../../machines/config/applyWrite.js";
import { merge } from "../../../machines/config/merge.js";
import { EMPTY, type Table } from "../../../machines/config/Table.js";
import type { Appcore } from "../../app/api/AppTypes.js";
import { plainLayer, type Layer } from "../../config/Origins.js";
import type { AcquireContext } from "../sources/AcquireContext.js";
import { TomlConfigurationAcquirer } from "../sources/toml/TomlConfigurationAcquirer.js";
import { tomlLayers, type TomlRequest } from "../sources/toml/tomlLayers.js";
import { changedParts } from "./Assembly.js";
import type { LoadOptions } from "./LoadOptions.js";

export interface Acquired {
  data: Table;
  /** Where each part of `data` came from. */
  layers: Layer[];
  /** The keys under which files list their includes. */
  includesNames: string[];
}

/** Runs the acquirer. It returns plain data, which is traced back to the files that it asked for. */
export async function acquire(
  app: Appcore,
  options: LoadOptions,
  request: TomlRequest,
): Promise<Acquired> {
  const { acquirer = new TomlConfigurationAcquirer(), configFile } = options;
  const { home } = request;
  const files: Layer[] = [];
  const includesNames: string[] = [];
  const results: Table[] = [];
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
    defer: (cleanup) => void app.defer(cleanup),
    async readToml(names) {
      const layers = await tomlLayers(names, request);
      const result = mergeAll(layers.map(({ data }) => data));
      includesNames.push(names.includesName);
      files.push(...layers);
      results.push(result);
      return result;
    },
  };

  const given: unknown = await Promise.resolve(
    typeof acquirer === "function" ? acquirer(context) : acquirer.acquire(context),
  );
  assertTable(given);
  const fromFiles = mergeAll(results);
  const data = adopt(given, fromFiles);
  // Whatever the files do not account for is the acquirer's own doing.
  const rest = plainLayer(changedParts(fromFiles, data), { kind: "file", name: "acquirer" });
  return { data, layers: [...files, rest], includesNames };
}

function mergeAll([first = EMPTY, ...rest]: readonly Table[]): Table {
  return merge(first, rest);
}
