import type { Path } from "../../../../machines/config/keys.js";
import { own } from "../../../../machines/config/Table.js";
import type { Shape } from "../../sources/env/Shape.js";

/** What one schema made of the value at one path. */
export interface Validation {
  path: Path;
  shape: Shape;
  input: unknown;
  /** Undefined if the schema refused the input. */
  output: unknown;
}

export function childOf({ path, shape, input, output }: Validation, name: string): Validation {
  return {
    path: [...path, name],
    shape: shape.child(name),
    input: own(input, name),
    output: own(output, name),
  };
}

/** The part of a validation at a key of the config. Undefined if the key lies outside it. */
export function descend(validation: Validation, path: Path): Validation | undefined {
  const isInside = validation.path.every((part, index) => part === path[index]);
  return isInside ? path.slice(validation.path.length).reduce(childOf, validation) : undefined;
}

/** A schema that does not show its keys probably declares a key that its output has. */
export function keepsUndeclaredKeys(validation: Validation, path: Path): boolean {
  const holder = descend(validation, path.slice(0, -1));
  return !!holder && !holder.shape.showsKeys && own(holder.output, path.at(-1)!) !== undefined;
}
