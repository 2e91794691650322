import { applyWrite } from "../../machines/config/applyWrite.js";
import { parseKey, type Key, type Path } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { readPath } from "../../machines/config/paths.js";
import { EMPTY, isList, isTable, type Table } from "../../machines/config/Table.js";
import { isDistinctive } from "../secrets/KnownSecrets.js";
import { ListedSecrets, type SecretLayer } from "../secrets/ListedSecrets.js";
import { mapLeaves } from "../secrets/mapLeaves.js";
import { unpack } from "../secrets/unpack.js";

/**
 * The keys that `browserKeys` lists, under `browserOptions`, without what `secretKeys` lists,
 * in the config or in any of the layers that it was made from, and without the values in `secret`.
 */
export function browserOptions(
  config: Table,
  layers: readonly SecretLayer[],
  secret: Table,
): Table {
  const listed = new ListedSecrets();
  for (const layer of [{ data: config }, { data: secret, isSecret: true }, ...layers]) {
    listed.addLayer(layer);
  }
  // A schema may have moved such a value to another key, or built a URL from it.
  const texts: string[] = [];
  mapLeaves(secret, [], ({ value }) => texts.push(String(value)), String);
  const quotesSecret = (value: unknown): boolean =>
    (typeof value === "string" || value instanceof URL) &&
    texts.some((text) => isDistinctive(text) && String(value).includes(text));

  function withhold(given: unknown, path: Path): unknown {
    if ((path.length && listed.has(path)) || quotesSecret(given)) return undefined;
    // An instance or a Map goes as it is, unless a listed key lies inside it.
    const value = listed.hasUnder(path) ? unpack(given) : given;
    const inner = (child: unknown, name: string | number): unknown =>
      withhold(child, [...path, String(name)]);
    if (isList(value)) return Object.freeze(value.map(inner));
    if (!isTable(value)) return value;
    const entries = Object.entries(value).map(([name, child]) => [name, inner(child, name)]);
    return Object.freeze(Object.fromEntries(entries.filter(([, child]) => child !== undefined)));
  }

  /** Walks only what is asked for, since a server may call this for every page. */
  function open(path: Path): unknown {
    return listed.covers(path) ? undefined : withhold(readPath(config, path), path);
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
