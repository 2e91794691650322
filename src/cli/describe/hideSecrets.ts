import { isDeepStrictEqual } from "node:util";
import { parseKey, spell } from "../../../machines/config/keys.js";
import { isSecretSetting } from "../../secrets/isSecretSetting.js";
import { mapLeaves, type Leaf } from "../../secrets/mapLeaves.js";
import { Masker } from "../../secrets/Masker.js";
import { keysIn, type KnownKey } from "./describeConfig.js";

/**
 * Takes each default and example that holds a secret out of the known keys, in place. A mask in its
 * stead would be copied into config files. `names` gives the key of each named variable.
 */
export function hideSecrets(root: KnownKey, names: Readonly<Record<string, string>> = {}): void {
  const keys = keysIn(root);
  const values = keys.flatMap((key) =>
    [key.default, onlyChoiceOf(key), ...examplesOf(key)].map((value) => ({
      value,
      path: key.path,
    })),
  );
  const leaves: Leaf[] = [];
  for (const { value, path } of values) mapLeaves(value, path, (leaf) => leaves.push(leaf), String);

  const masker = new Masker();
  for (const { value, path } of values) masker.listed.addSetting(path, value);
  for (const [variable, key] of Object.entries(names)) {
    const isSecret = [...values, ...leaves].some(
      ({ value, path }) =>
        spell(path) === spell(parseKey(key)) && isSecretSetting([variable], String(value)),
    );
    if (isSecret) masker.listed.addSetting(["secretKeys"], key);
  }
  for (const { value, path } of values) masker.learn(value, path);

  for (const key of keys) {
    const { keywords, path } = key;
    const hasSecret = (value: unknown): boolean =>
      !isDeepStrictEqual(masker.data(value, path), value);
    if (hasSecret(key.default)) key.default = undefined;
    if (hasSecret(onlyChoiceOf(key))) key.choices = [];
    if (examplesOf(key).some(hasSecret)) delete keywords.examples;
    if (keywords.description) keywords.description = masker.name(keywords.description as string);
  }
}

function onlyChoiceOf({ choices }: KnownKey): unknown {
  return choices.length === 1 ? choices[0] : undefined;
}

function examplesOf({ keywords }: KnownKey): unknown[] {
  return [keywords.examples ?? []].flat();
}
