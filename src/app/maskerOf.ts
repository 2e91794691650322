import { Masker } from "../options/Masker.js";
import type { Core } from "./Core.js";

/**
 * Teaches a masker every secret of an app: current, overridden, and replaced within its history.
 * Those of the apps around it count too, since values and errors travel between them.
 */
export function maskerOf(core: Core, masker = new Masker()): Masker {
  let root = core;
  while (root.parent) root = root.parent;
  for (const member of root.family()) {
    learnSecrets(member, member === core ? masker : new Masker(masker.secrets));
  }
  return masker;
}

/** Teaches a masker the secrets of one app alone. */
export function learnSecrets({ config, origins, journal }: Core, masker: Masker): void {
  masker.adopt(origins.refused).adopt(config).learn(origins.fallback);
  for (const { data } of origins.layers) masker.learn(data);
  for (const { what } of [...journal.start(), ...journal.latest()]) {
    if (what.type !== "config") continue;
    for (const { path, before, after } of what.changes)
      masker.learn(before, path).learn(after, path);
  }
}
