import type { Table } from "../../machines/config/Table.js";
import { Masker } from "../options/Masker.js";
import type { Origins } from "../options/Origins.js";
import type { Journal } from "./Journal.js";

interface Keeper {
  config: Table;
  origins: Origins;
  journal: Pick<Journal, "start" | "latest">;
}

/** Teaches a masker every secret of an app: current, overridden, and replaced within its history. */
export function maskerOf({ config, origins, journal }: Keeper, masker = new Masker()): Masker {
  masker.adopt(config).learn(origins.fallback);
  for (const { data } of origins.layers) masker.learn(data);
  for (const { what } of [...journal.start, ...journal.latest()]) {
    if (what.type !== "config") continue;
    for (const { path, before, after } of what.changes)
      masker.learn(before, path).learn(after, path);
  }
  return masker;
}
