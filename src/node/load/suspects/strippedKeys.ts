import type { Path } from "../../../../machines/config/keys.js";
import { readPath } from "../../../../machines/config/paths.js";
import { isList, isTable, own } from "../../../../machines/config/Table.js";
import type { SettingLayer } from "../../sources/env/applySettings.js";
import { KnownKey } from "../../sources/env/KnownKey.js";
import type { Shape } from "../../sources/env/Shape.js";
import { nearestKey } from "./nearestKey.js";
import type { Suspect } from "./Suspect.js";

/** Each search looks at all of a table's keys, so without a limit the time would be quadratic. */
const MAX_SEARCHES = 200;

const EFFECT = "The schema does not know this key, so it has no effect.";

/** What one schema made of the value at one path. */
export interface Validation {
  path: Path;
  shape: Shape;
  input: unknown;
  /** Undefined if the schema refused the input. */
  output: unknown;
}

/** Keys that a schema dropped, and that are close to one that it knows. */
export function* strippedKeys(validation: Validation): Iterable<Suspect> {
  const { path, shape, input, output } = validation;
  if (!isTable(input) && !isList(input)) return;
  const declared = new KnownKey(undefined, shape, path);
  let searches = 0;
  let keys: string[] | undefined;
  for (const [name, inner] of Object.entries(input)) {
    const child = {
      path: [...path, name],
      shape: shape.child(name),
      input: inner,
      output: own(output, name),
    };
    const isDeclared = isList(input) || shape.declares(name) || !child.shape.isUnknown;
    if (isDeclared || child.output !== undefined) {
      yield* strippedKeys(child);
      continue;
    }
    // Where a schema does not show its keys, those of its output are the best that we have.
    keys ??= [...shape.keys(), ...(!shape.showsKeys && isTable(output) ? Object.keys(output) : [])];
    const nearest = ++searches > MAX_SEARCHES ? undefined : nearestKey(name, keys);
    // The schema may have renamed the key itself, to accept an older spelling.
    if (nearest && own(input, nearest) === undefined && own(output, nearest) === inner) continue;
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
  const { path: base, shape, input, output } = validation;
  if (!isTable(output)) return;
  for (const { path, setting } of layers) {
    const rest = path.slice(base.length);
    const isUnderBase = base.every((part, index) => part === path[index]);
    if (!isUnderBase || readPath(input, rest) === undefined) continue;
    const lost = rest.findIndex(
      (_, index) => readPath(output, rest.slice(0, index + 1)) === undefined,
    );
    const holder = rest.slice(0, lost);
    if (lost < 0 || !isTable(readPath(output, holder))) continue;

    const holderShape = holder.reduce((outer, name) => outer.child(name), shape);
    if (!holderShape.showsKeys) {
      const fix = "Check the name, and spell the key out in a file or in the option defaults.";
      const effect = `The schema drops this key, so it has no effect. ${fix}`;
      yield { path, source: setting.source, effect };
    }
  }
}
