import type { Path } from "../../../../machines/config/keys.js";
import { readPath } from "../../../../machines/config/paths.js";
import { isList, isTable, type Table } from "../../../../machines/config/Table.js";
import type { SettingLayer } from "../../sources/env/applySettings.js";
import type { Shape } from "../../sources/env/Shape.js";
import type { Suspect } from "./Suspect.js";

/** appcore's own keys, rightly spelled but set where it does not look for them. */
export function* misplacedReserved(
  config: Table,
  shape: Shape,
  settings: readonly SettingLayer[],
  includesNames: readonly string[],
): Iterable<Suspect> {
  for (const { path, setting } of settings) {
    if (includesNames.includes(path[0]!) && !shape.declares(path[0]!)) {
      const effect = "This includes no file, since the files are read first. List it in a file.";
      yield { path, source: setting.source, effect };
    }
  }
  yield* nestedLists(config, shape, [], config);
}

/** In TOML, a line that is added at the end of a file falls into the last table. */
function* nestedLists(table: Table, shape: Shape, at: Path, config: Table): Iterable<Suspect> {
  const isKey = (item: unknown): boolean =>
    typeof item === "string" && readPath(config, item.split(".")) !== undefined;
  for (const [name, value] of Object.entries(table)) {
    if (isTable(value)) yield* nestedLists(value, shape.child(name), [...at, name], config);
    const isNested = at.length > 0 && (name === "secretKeys" || name === "browserKeys");
    if (isNested && !shape.declares(name) && isList(value) && value.some(isKey)) {
      const effect = `appcore reads ${name} only at the top level. Move it above the first table.`;
      yield { path: [...at, name], effect };
    }
  }
}
