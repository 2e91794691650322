import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, tempProject } from "../support/folders.js";
import { startNode } from "../support/processes.js";
import { docExample } from "../support/pages.js";

const registeredIn = (entry) => `
  import { defineService } from "appcore";
  import * as react from "appcore/react";
  import * as vue from "appcore/vue";
  declare module "${entry}" {
    interface Register { config: { theme: string } }
  }
  // @ts-expect-error
  react.useConfig("them");
  // @ts-expect-error
  vue.useConfig("them");
  // @ts-expect-error
  defineService({ name: "themes", start: ({ app }) => app.set("theme", 42) });`;

test.each([
  ...["appcore", "appcore/react", "appcore/vue"].map((entry) => [
    `a config that is registered in ${entry} types both kinds of hooks and scope.app`,
    registeredIn(entry),
  ]),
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
