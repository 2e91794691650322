import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, tempProject } from "../support/folders.js";
import { startNode } from "../support/processes.js";
import { docExample } from "../support/pages.js";

test.each([
  ["the docs' registered config compiles", docExample("react-and-vue.md", "ts register")],
  [
    "any key compiles when no config is registered",
    `import * as react from "appcore/react";
     import * as vue from "appcore/vue";
     export const values: number[] = [react.useConfig("a.b"), vue.useConfig("a.b").value];`,
  ],
])("%s, as ESM and as CommonJS", async (_, source) => {
  const compilerOptions = { module: "nodenext", strict: true, noEmit: true, skipLibCheck: true };
  const at = tempProject({
    "main.mts": source,
    "main.cts": source,
    "tsconfig.json": JSON.stringify({ compilerOptions }),
  });
  const tsc = startNode([join(ROOT, "node_modules/typescript/bin/tsc")], { cwd: at() });
  expect(await tsc.exited).toMatchObject({ code: 0, stdout: "" });
});
