import { applyWrite } from "../../machines/config/applyWrite.js";
import { parseKey, type Key, type Path } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { readPath } from "../../machines/config/paths.js";
import { EMPTY, isList, isTable, type Table } from "../../machines/config/Table.js";
import { listedSecrets } from "./secretKeys.js";

/** The keys that `browserKeys` lists, under `browserOptions`, without what `secretKeys` lists. */
export function browserOptions(config: Table): Table {
  const isListed = listedSecrets(config);

  function withhold(value: unknown, path: Path): unknown {
    if (path.length && isListed(path)) return undefined;
    const inner = (child: unknown, name: string | number): unknown =>
      withhold(child, [...path, String(name)]);
    if (isList(value)) return Object.freeze(value.map(inner));
    if (!isTable(value)) return value;
    const entries = Object.entries(value).map(([name, child]) => [name, inner(child, name)]);
    return Object.freeze(Object.fromEntries(entries.filter(([, child]) => child !== undefined)));
  }

  /** Walks only what is asked for, since a server may call this for every page. */
  function open(path: Path): unknown {
    const isWithheld = path.some((_, depth) => isListed(path.slice(0, depth + 1)));
    return isWithheld ? undefined : withhold(readPath(config, path), path);
  }

  let picked = EMPTY;
  for (const key of [config.browserKeys ?? []].flat()) {
    const path = parseKey(key as Key);
    const value = path.length ? open(path) : undefined;
    if (value !== undefined) picked = applyWrite(picked, { type: "config.set", key: path, value });
  }
  // A listed key is withheld by its place in the config, and by its place in the result.
  const extra = withhold(open(["browserOptions"]), []);
  return isTable(extra) ? merge(picked, [extra]) : picked;
}
