import { isList, isTable, own, type Table } from "../../../../machines/config/Table.js";
import { MAX_SEARCHES, nearestKey } from "../../../config/nearestKey.js";
import type { SettingLayer } from "../../sources/env/applySettings.js";
import { KnownKey } from "../../sources/env/KnownKey.js";
import type { Shape } from "../../sources/env/Shape.js";
import type { Suspect } from "./Suspect.js";
import { childOf, descend, type Validation } from "./Validation.js";

const EFFECT = "The schema does not know this key, so it has no effect.";

/** Keys that a schema dropped, and that are close to one that it knows. */
export function* strippedKeys(validation: Validation): Iterable<Suspect> {
  const { path, shape, input, output } = validation;
  if (!isTable(input) && !isList(input)) return;
  const declared = new KnownKey(undefined, shape, path);
  let searches = 0;
  let keys: string[] | undefined;
  for (const name of Object.keys(input)) {
    const child = childOf(validation, name);
    const isDeclared = isList(input) || shape.declares(name) || !child.shape.isUnknown;
    if (isDeclared || child.output !== undefined) {
      yield* strippedKeys(child);
      continue;
    }
    // Where a schema does not show its keys, those of its output are the best that we have.
    keys ??= [...shape.keys(), ...(!shape.showsKeys && isTable(output) ? Object.keys(output) : [])];
    const nearest = ++searches > MAX_SEARCHES ? undefined : nearestKey(name, keys);
    // The schema may have renamed the key itself, to accept an older spelling.
    if (nearest && own(input, nearest) === undefined && own(output, nearest) === child.input)
      continue;
    const meant = nearest === undefined ? declared.findByWords([name])?.path : [...path, nearest];
    if (meant) yield { path: child.path, effect: EFFECT, meant };
  }
}

/**
 * Variables and overrides that a schema dropped for a reason we cannot tell. It does not show its
 * keys, so we may have spelled the key wrongly ourselves.
 */
export function* strippedSettings(
  validation: Validation,
  layers: readonly SettingLayer[],
): Iterable<Suspect> {
  for (const { path, setting } of layers) {
    if (descend(validation, path)?.input === undefined) continue;
    const lost = path.findIndex((_, index) => {
      const step = descend(validation, path.slice(0, index + 1));
      return step && step.output === undefined;
    });
    const holder = lost < 0 ? undefined : descend(validation, path.slice(0, lost));
    if (holder && isTable(holder.output) && !holder.shape.showsKeys) {
      const fix = "Check the name, and spell the key out in a file or in the option defaults.";
      const effect = `The schema drops this key, so it has no effect. ${fix}`;
      yield { path, source: setting.source, effect };
    }
  }
}

/** Tables such as `[stroe]`, whose name is close to a service's and whose keys are all that service's. */
export function* misspelledTables(
  config: Table,
  shape: Shape,
  validations: readonly Validation[],
): Iterable<Suspect> {
  const services = validations.flatMap(({ path }) => path);
  if (!services.length) return;
  for (const [name, table] of Object.entries(config)) {
    const meant = isTable(table) && !shape.declares(name) && nearestKey(name, services);
    if (!meant) continue;
    const keys = Object.keys(table);
    const declared = shape.child(meant);
    if (keys.length && keys.every((key) => declared.declares(key))) {
      const [key] = keys as [string];
      yield { path: [name, key], effect: "No service reads this table.", meant: [meant, key] };
    }
  }
}
