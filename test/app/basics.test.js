import { createRequire } from "node:module";
import { Appcore } from "appcore";
import { describe, expect, test } from "vitest";
import { basics } from "./basics.js";

describe.each([
  ["import", Appcore],
  ["require", createRequire(import.meta.url)("appcore")],
])("through %s", (_, Constructor) => {
  test.each(Object.entries(basics))("%s", async (_, [scenario, expected]) => {
    expect(await scenario(Constructor)).toEqual(expected);
  });
});
