import { nest } from "../../machines/config/paths.js";
import { Masker } from "../secrets/Masker.js";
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
export function learnSecrets({ config, origins, journal, reader }: Core, masker: Masker): void {
  const layers = origins.layers.map(({ data }) => data);
  const changes = journal
    .happenings()
    .flatMap((what) => (what.type === "config" ? what.changes : []));
  for (const { path, before } of changes) masker.listed.add(nest(path, before));
  masker.adopt([config, reader.builtIn, origins.refused, origins.fallback, ...layers]);
  for (const { path, before, after } of changes) masker.learn(before, path).learn(after, path);
}
