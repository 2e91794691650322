import { isDeepStrictEqual } from "node:util";
import { parseKey, type Path } from "../../../machines/config/keys.js";
import { isTable } from "../../../machines/config/Table.js";
import { spell } from "../../node/sources/env/textSettings.js";
import { isSecretSetting } from "../../secrets/isSecretSetting.js";
import { mapLeaves } from "../../secrets/mapLeaves.js";
import { Masker } from "../../secrets/Masker.js";
import { branchesOf, REQUIRED, type JsonSchema } from "./JsonSchema.js";

type Place = [schema: JsonSchema, path: Path];

/**
 * Takes each default and example that holds a secret out of a schema, in place. A mask in its
 * stead would be copied into config files. `names` gives the key of each named variable.
 */
export function hideSecrets(
  root: JsonSchema,
  definitions: Record<string, JsonSchema>,
  names: Readonly<Record<string, string>>,
): void {
  const places = [root, ...Object.values(definitions)].flatMap((schema) => placesIn(schema, []));
  const values = places.flatMap(([schema, path]) =>
    [schema.default, schema.const, ...examplesOf(schema)].map((value) => ({ value, path })),
  );

  const masker = new Masker();
  for (const { value, path } of values) masker.listed.addSetting(path, value);
  // The default of a table holds those of its keys.
  const withLeaves = [...values];
  for (const { value, path } of values)
    mapLeaves(value, path, (leaf) => withLeaves.push(leaf), String);
  for (const [variable, key] of Object.entries(names)) {
    const spelling = spell(parseKey(key));
    const isSecret = withLeaves.some(
      ({ value, path }) =>
        value !== undefined &&
        spell(path) === spelling &&
        isSecretSetting([variable], String(value as string)),
    );
    if (isSecret) masker.listed.addSetting(["secretKeys"], key);
  }
  for (const { value, path } of values) masker.learn(value, path);

  for (const [schema, path] of places) {
    const hasSecret = (value: unknown): boolean =>
      !isDeepStrictEqual(masker.data(value, path), value);
    if (hasSecret(schema.default)) {
      delete schema.default;
      schema[REQUIRED] = false;
    }
    if (hasSecret(schema.const)) delete schema.const;
    if (examplesOf(schema).some(hasSecret)) delete schema.examples;
    if (schema.description) schema.description = masker.name(schema.description);
  }
}

function examplesOf({ examples }: JsonSchema): unknown[] {
  return [examples ?? []].flat();
}

/** Every part of a schema, with the key that it applies to. "0" stands for any item or name. */
function placesIn(schema: JsonSchema, path: Path): Place[] {
  return branchesOf(schema).flatMap((branch): Place[] => {
    const { properties = {}, items, additionalProperties } = branch;
    const unnamed = [items, additionalProperties].flat().filter(isTable);
    return [
      [branch, path],
      ...Object.entries(properties).flatMap(([name, key]) => placesIn(key, [...path, name])),
      ...unnamed.flatMap((inner) => placesIn(inner as JsonSchema, [...path, "0"])),
    ];
  });
}
