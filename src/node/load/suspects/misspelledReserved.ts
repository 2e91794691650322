import { squash } from "../../../../machines/config/keys.js";
import { isList, isTable, type Table } from "../../../../machines/config/Table.js";
import { TIMEOUTS } from "../../../../machines/timeouts.js";
import type { Shape } from "../../sources/env/Shape.js";
import { LOCATION_KINDS } from "../locations.js";
import { nearestKey } from "./nearestKey.js";
import type { Suspect } from "./Suspect.js";

const EFFECT = "appcore does not read this key.";

const INNER_KEYS: Record<string, readonly string[]> = {
  lifecycle: TIMEOUTS,
  locations: LOCATION_KINDS,
};

/** Keys that look like one of appcore's own, such as `secret_keys`, and that no schema declares. */
export function* misspelledReserved(config: Table, shape: Shape): Iterable<Suspect> {
  const names = [
    "secretKeys",
    "browserKeys",
    "browserOptions",
    "includes",
    "lifecycle",
    "locations",
  ];
  for (const [name, value] of Object.entries(config)) {
    if (shape.declares(name)) continue;
    const meant = nearestKey(name, names);
    if (meant && fits(meant, value, squash(name) === squash(meant), config)) {
      yield { path: [name], effect: EFFECT, meant: [meant] };
    }
  }
  for (const [table, keys] of Object.entries(INNER_KEYS)) {
    for (const name of isTable(config[table]) ? Object.keys(config[table]) : []) {
      const meant =
        shape.child(table).declares(name) || keys.includes(name)
          ? undefined
          : nearestKey(name, keys);
      if (meant) yield { path: [table, name], effect: EFFECT, meant: [table, meant] };
    }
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
