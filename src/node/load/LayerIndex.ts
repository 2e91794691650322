import type { Path } from "../../../machines/config/keys.js";
import { isList, isTable } from "../../../machines/config/Table.js";
import type { Layer } from "../../config/Origins.js";

/**
 * Finds the layers that set a key. Each variable is a layer, so asking every layer about each of
 * thousands of refused variables would be quadratic.
 */
export class LayerIndex {
  /** Each layer's value at this index's place in the config, latest first. */
  readonly #values = new Map<Layer, unknown>();
  #children: Map<string, LayerIndex> | undefined;

  static of(layers: readonly Layer[]): LayerIndex {
    const root = new LayerIndex();
    for (const layer of layers.toReversed()) root.#values.set(layer, layer.data);
    return root;
  }

  /** Latest first. */
  layersAt([name, ...rest]: Path): Layer[] {
    if (name === undefined) return [...this.#values.keys()];
    return (this.#children ??= this.#split()).get(name)?.layersAt(rest) ?? [];
  }

  #split(): Map<string, LayerIndex> {
    const children = new Map<string, LayerIndex>();
    for (const [layer, value] of this.#values) {
      for (const [name, inner] of isTable(value) || isList(value) ? Object.entries(value) : []) {
        if (!children.has(name)) children.set(name, new LayerIndex());
        if (inner !== undefined) children.get(name)!.#values.set(layer, inner);
      }
    }
    return children;
  }
}
