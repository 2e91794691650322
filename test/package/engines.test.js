// `.ci/run` also runs the install tests on the lowest versions that are admitted.
import fs from "node:fs";
import { join } from "node:path";
import semver from "semver";
import { expect, test } from "vitest";
import { ROOT } from "../support/folders.js";

const readJson = (file) => JSON.parse(fs.readFileSync(join(ROOT, file), "utf8"));
const admitted = readJson("package.json").engines.node;
const { packages } = readJson("package-lock.json");

test.each([
  ["20.18.3", false],
  ["20.19.0", true],
  ["21.7.3", false],
  ["22.2.0", false],
  ["22.11.0", false],
  ["22.12.0", true],
  ["24.0.0", true],
])("Node %s is admitted: %s", (version, expected) => {
  expect(semver.satisfies(version, admitted)).toBe(expected);
});

test("every dependency, and the bundler that builds from a git URL, admits what we admit", () => {
  const needed = Object.entries(packages).filter(
    ([folder, { dev, engines }]) => engines?.node && (!dev || folder === "node_modules/rolldown"),
  );
  expect(needed.map(([folder]) => folder)).toEqual(
    expect.arrayContaining(["node_modules/rolldown", "node_modules/smol-toml"]),
  );
  expect(needed.filter(([, { engines }]) => !semver.subset(admitted, engines.node))).toEqual([]);
});
