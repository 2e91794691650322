import fs from "node:fs";
import { join, posix } from "node:path";
import { expect, test } from "vitest";
import { ROOT, tempFolder } from "../support/folders.js";
import { startNode } from "../support/processes.js";

/** A folder from each line of the structure, top to bottom. */
const LINES = [
  ["src/cli"],
  ["visualizer/view", "src/react", "src/vue", "src/http", "src/otel"],
  ["src/node"],
  ["src/node/process"],
  ["src/node/watch"],
  ["src/node/load"],
  ["src/node/sources/toml"],
  ["src/node/files"],
  ["src/inspect/xstate"],
  ["src/inspect/stream"],
  ["src/services"],
  ["src/app/api"],
  ["src/app"],
  ["src/app/shutdown"],
  ["src/app/plugins"],
  ["src/app/lifecycle"],
  ["src/app/base"],
  ["src/config"],
  ["src/secrets"],
  ["machines/config"],
];

/** Runs the check on a source tree of these files. */
async function check(files) {
  const at = tempFolder({
    "package.json": '{ "type": "module" }',
    "layers.config.js": fs.readFileSync(join(ROOT, "layers.config.js")),
    ...Object.fromEntries(
      LINES.flat().map((folder) => [`${folder}/target.ts`, "export class Target {}"]),
    ),
    ...files,
  });
  const oxlint = join(ROOT, "node_modules/oxlint/bin/oxlint");
  return startNode([oxlint, "-c", "layers.config.js", "-f", "json"], { cwd: at() }).exited;
}

/** The files that the check fails on. */
async function refused(files) {
  const { code, stdout } = await check(files);
  const names = new Set(JSON.parse(stdout).diagnostics.map(({ filename }) => filename));
  expect(code).toBe(names.size ? 1 : 0);
  return [...names].sort((a, b) => (a < b ? -1 : 1));
}

test("every folder may import from the lines below it, and from no other", async () => {
  const folders = LINES.flatMap((line, depth) => line.map((folder) => ({ folder, depth })));
  const files = {};
  const wrong = [];
  for (const from of folders) {
    for (const to of folders) {
      const file = `${from.folder}/to-${to.folder.replaceAll("/", "-")}.ts`;
      const path = posix.relative(from.folder, `${to.folder}/target.js`);
      files[file] = `export { Target } from "${path.startsWith("../") ? path : `./${path}`}";`;
      if (to !== from && to.depth <= from.depth) wrong.push(file);
    }
  }
  expect(await refused(files)).toEqual(wrong.sort((a, b) => (a < b ? -1 : 1)));
});

test("an upward import fails however it is written", async () => {
  const files = {
    "src/config/all.ts": 'export * from "../app/target.js";',
    "src/config/bare.ts": 'import "../app/target.js";',
    "src/config/detour.ts": 'export { Target } from "../secrets/../app/target.js";',
    "src/config/dynamic.ts": 'export const load = () => import("../app/target.js");',
    "src/config/inline.ts": 'export type A = import("../app/target.js").Target;',
    "src/config/own.ts": 'export { Appcore } from "appcore";',
    "src/config/type.ts": 'import type { Target } from "../app/target.js"; export type A = Target;',
    "src/config/value.ts": 'import { Target } from "../app/target.js"; new Target();',
  };
  expect(await refused(files)).toEqual(Object.keys(files));
});

test("a circle fails, even one of types alone", async () => {
  const files = {
    "src/config/a.ts": 'import { b } from "./b.js"; export const a = () => b;',
    "src/config/b.ts": 'import { a } from "./a.js"; export const b = () => a;',
    "src/config/c.ts": 'import type { D } from "./d.js"; export interface C { d: D }',
    "src/config/d.ts": 'import type { C } from "./c.js"; export interface D { c: C }',
  };
  expect(await refused(files)).toEqual(Object.keys(files));
});

test("only src/app may use Core and coreOf", async () => {
  const wrong = {
    "src/node/load/all.ts": 'import * as all from "../../app/api/coreOf.js"; all.coreOf();',
    "src/services/core.ts": 'export type { Core } from "../app/Core.js";',
    "visualizer/coreOf.ts": 'import { coreOf } from "../src/app/api/coreOf.js"; coreOf();',
  };
  const right = {
    "src/app/api/view.ts": 'export { coreOf } from "./coreOf.js"; export * from "../Core.js";',
    "src/cli/isApp.ts": 'import { isApp } from "../app/api/coreOf.js"; isApp();',
  };
  expect(await refused({ ...wrong, ...right })).toEqual(Object.keys(wrong));
});

test("a new folder must be given its line", async () => {
  const { code, stdout, stderr } = await check({ "src/mail/send.ts": "export {};" });
  expect(stdout + stderr).toContain("src/mail has no line in layers.config.js.");
  expect(code).toBe(1);
});
