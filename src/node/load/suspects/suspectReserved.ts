import { formatKey, squash, type Path } from "../../../../machines/config/keys.js";
import { readPath } from "../../../../machines/config/paths.js";
import { isList, isTable, own, type Table } from "../../../../machines/config/Table.js";
import { parseDuration, TIMEOUTS } from "../../../../machines/timeouts.js";
import { MAX_SEARCHES, nearestKey } from "../../../config/nearestKey.js";
import { RESERVED_KEYS } from "../../../config/reservedKeys.js";
import type { SettingLayer } from "../../sources/env/applySettings.js";
import type { Shape } from "../../sources/env/Shape.js";
import { LOCATION_KINDS } from "../locations.js";
import type { Suspect } from "./Suspect.js";

const EFFECT = "appcore does not read this key.";

/** `env` and `cwd` are so short that many a real key is close to one of them. */
const TOP_KEYS = RESERVED_KEYS.filter((name) => name !== "env" && name !== "cwd");

const INNER_KEYS: Record<string, readonly string[]> = {
  lifecycle: TIMEOUTS,
  locations: LOCATION_KINDS,
};

/** Keys that look like one of appcore's own, such as `secret_keys`, and that no schema declares. */
export function* misspelledReserved(config: Table, shape: Shape): Iterable<Suspect> {
  for (const [name, value] of Object.entries(config)) {
    if (shape.declares(name)) continue;
    const meant = nearestKey(name, TOP_KEYS);
    if (meant && fits(meant, value, squash(name) === squash(meant), config)) {
      yield { path: [name], effect: EFFECT, meant: [meant] };
    }
  }
  for (const [table, keys] of Object.entries(INNER_KEYS)) {
    for (const name of isTable(config[table]) ? Object.keys(config[table]) : []) {
      if (keys.includes(name) || shape.child(table).declares(name)) continue;
      const meant = nearestKey(name, keys);
      if (meant) yield { path: [table, name], effect: EFFECT, meant: [table, meant] };
    }
  }
}

/** Entries of `secretKeys` that name no key, but are close to one that is left in the open. */
export function* misspelledSecretKeys(config: Table): Iterable<Suspect> {
  const entries = isList(config.secretKeys) ? config.secretKeys.map(String) : [];
  const listed = new Set(entries.map(squash));
  for (const [index, entry] of entries.slice(0, MAX_SEARCHES).entries()) {
    const parts = entry.split(".");
    const name = parts.pop()!;
    const table = readPath(config, parts);
    const nearest = isTable(table) ? nearestKey(name, Object.keys(table)) : undefined;
    if (nearest === undefined || readPath(table, [name]) !== undefined) continue;
    const meant = formatKey([...parts, nearest]);
    if (listed.has(squash(meant))) continue;
    const effect = `This entry names no key, so it hides nothing. Did you mean ${meant}?`;
    yield { path: ["secretKeys", String(index)], effect };
  }
}

/** `secretKey`, `include` and `location` are common keys, so the value has to bear the guess out. */
function fits(reserved: string, value: unknown, hasSameLetters: boolean, config: Table): boolean {
  const inner = INNER_KEYS[reserved];
  if (inner) {
    const isInner = (name: string): boolean => inner.some((key) => squash(key) === squash(name));
    return isTable(value) && Object.keys(value).length > 0 && Object.keys(value).every(isInner);
  }
  if (reserved === "browserOptions") return isTable(value);
  const items = typeof value === "string" && hasSameLetters ? value.split(",") : value;
  if (!isList(items) || !items.length || !items.every((item) => typeof item === "string"))
    return false;
  if (reserved === "includes") return items.every((item) => /\.toml$|\.d\/?$/.test(item));
  // A list named `secret_keys` may hold the program's real keys, which name no setting.
  return items.some(
    (item) =>
      Object.hasOwn(config, item.split(".", 1)[0]!) ||
      (hasSameLetters && /^[a-z_]+(\.\w+)+$/i.test(item)),
  );
}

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

/** A drain that uses up the whole of `shutdownTimeout`. */
export function* overlongDrain({ lifecycle }: Table): Iterable<Suspect> {
  const drain = parseDuration(own(lifecycle, "drainDelay"));
  const shutdown = parseDuration(own(lifecycle, "shutdownTimeout"));
  if (!drain || !shutdown || drain < shutdown) return;
  const effect =
    "It leaves no time for the cleanups. Make it shorter than lifecycle.shutdownTimeout.";
  yield { path: ["lifecycle", "drainDelay"], effect };
}
