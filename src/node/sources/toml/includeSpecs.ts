import type { Place } from "../../../../machines/AppcoreError.js";
import { formatKey } from "../../../../machines/config/keys.js";
import { readPath } from "../../../../machines/config/paths.js";
import { isList, isTable, own } from "../../../../machines/config/Table.js";
import { errorAt } from "../../files/errorAt.js";
import { reservedFor } from "../reservedFor.js";
import type { TomlDocument } from "./parseToml.js";

/** What a document includes, from `[includes] specs = [...]` or plain `includes = [...]`. */
export function includeSpecs(
  document: TomlDocument,
  name: string,
): { spec: string; place: () => Place }[] {
  const given = own(document.data, name);
  if (given === undefined || (isTable(given) && !Object.keys(given).length)) return [];
  const path = isTable(given) ? [name, "specs"] : [name];
  const specs = readPath(document.data, path);

  const refuse = (place: Place): never => {
    const text = `Expected ${formatKey(path)} to be an array of strings, each a path to a file or folder.`;
    throw errorAt(
      "APPCORE_INVALID_INCLUDES",
      place,
      `${text} Write ${path.at(-1)} = ["local.toml"]. ${reservedFor(name, "the files to include")}`,
    );
  };
  if (!isList(specs)) return refuse(document.placeOf(path));
  return specs.map((spec, index) => {
    const place = (): Place => document.placeOf([...path, String(index)]);
    return typeof spec === "string" && spec ? { spec, place } : refuse(place());
  });
}
