import { applyWrite } from "../../machines/config/applyWrite.js";
import { formatKey, parseKey, type Key, type Path } from "../../machines/config/keys.js";
import { merge } from "../../machines/config/merge.js";
import { readPath } from "../../machines/config/paths.js";
import { isEqual } from "../../machines/config/reuse.js";
import { EMPTY, isList, isTable, own, type Table } from "../../machines/config/Table.js";
import { isDistinctive } from "../secrets/KnownSecrets.js";
import { ListedSecrets, type SecretLayer } from "../secrets/ListedSecrets.js";
import { mapLeaves } from "../secrets/mapLeaves.js";
import type { Masker } from "../secrets/Masker.js";
import { unpack } from "../secrets/unpack.js";

/**
 * The keys that `browserKeys` lists, under `browserOptions`, without what `secretKeys` lists,
 * in the config or in any of the layers that it was made from, and without the values in `secret`.
 * With `masking`, a table that `browserKeys` lists also loses whatever would be masked in it.
 */
export function browserOptions(
  config: Table,
  layers: readonly SecretLayer[],
  secret: Table,
  masking?: { masker: Masker; onWithheld(path: Path): void },
): Table {
  const paths = [config.browserKeys ?? []].flat().map((key) => parseKey(key as Key));
  const exactKeys = new Set(paths.map(formatKey));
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

  /** `shown` is the value as it would be shown, if what is masked there is to be withheld. */
  function withhold(given: unknown, path: Path, shown?: { value: unknown }): unknown {
    if ((path.length && listed.has(path)) || quotesSecret(given)) return undefined;
    // An instance or a Map goes as it is, unless a listed key lies inside it.
    const value = listed.hasUnder(path) ? unpack(given) : given;
    const inner = (child: unknown, name: string | number): unknown =>
      withhold(child, [...path, String(name)], shown && { value: own(shown.value, name) });
    if (value === undefined) return value;
    const isMasked =
      isList(value) || isTable(value)
        ? shown?.value === undefined
        : !isEqual(
            shown?.value,
            mapLeaves(value, path, (leaf) => leaf.value, String),
          );
    if (shown && isMasked) {
      if (!exactKeys.has(formatKey(path))) masking!.onWithheld(path);
      return undefined;
    }
    if (isList(value)) return Object.freeze(value.map(inner));
    if (!isTable(value)) return value;
    const entries = Object.entries(value).map(([name, child]) => [name, inner(child, name)]);
    return Object.freeze(Object.fromEntries(entries.filter(([, child]) => child !== undefined)));
  }

  /** Walks only what is asked for, since a server may call this for every page. */
  function open(path: Path, masker?: Masker): unknown {
    if (listed.covers(path)) return undefined;
    const value = readPath(config, path);
    const hasKeys = [value].flat().some((part) => isTable(unpack(part)) || isList(part));
    return withhold(
      value,
      path,
      masker && hasKeys ? { value: masker.data(value, path) } : undefined,
    );
  }

  let picked = EMPTY;
  for (const path of paths) {
    const value = path.length ? open(path, masking?.masker) : undefined;
    if (value !== undefined) picked = applyWrite(picked, { type: "config.set", key: path, value });
  }
  // A listed key is withheld by its place in the config, and by its place in the result.
  const extra = withhold(open(["browserOptions"]), []);
  return isTable(extra) ? merge(picked, [extra]) : picked;
}
