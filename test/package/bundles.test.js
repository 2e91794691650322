import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ROOT, tempProject } from "../support/folders.js";
import { startScript } from "../support/processes.js";
import { bundlers } from "./bundlers.js";

/** Text that survives minifying, and that only one part holds. */
const PARTS = {
  errors: /appcore\.error/,
  XState: /xstate\.init/,
  lifecycleMachine: /id:["`]appcore["`]/,
  app: /appcore\.core/,
  serviceMachine: /id:["`]service["`]/,
  services: /APPCORE_SERVICE_UNAVAILABLE/,
  fromApp: /appcore\.change/,
  panel: /attachShadow/,
};
const APP = ["errors", "XState", "lifecycleMachine", "app"];

const using = (names, entry) => `import { ${names} } from "${entry}"; console.log(${names});`;

describe.each(Object.entries(bundlers))("bundled by %s", (_, bundler) => {
  const bundle = (source) => bundler(tempProject({ "main.js": source })("main.js"));

  test.each([
    ["AppcoreError", "appcore", ["errors"]],
    ["lifecycleMachine", "appcore/machines", ["errors", "XState", "lifecycleMachine"]],
    ["Appcore", "appcore", APP],
    ["Appcore, defineService", "appcore", [...APP, "serviceMachine", "services"]],
    ["Appcore, fromApp", "appcore", [...APP, "fromApp"]],
    ["mountPanel", "appcore/panel", [...APP, "panel"]],
  ])("importing %s brings only what that needs", async (names, entry, expected) => {
    const code = await bundle(using(names, entry));
    expect(Object.keys(PARTS).filter((part) => PARTS[part].test(code))).toEqual(expected);
  });

  // Minifiers choose their names by the whole input, so the two texts differ in those.
  const withoutNames = (code) => code.replace(/[\w$]+/g, "x").length;

  test("fromApp adds nothing to a program that does not import it", async () => {
    // The entry holds the code of `fromApp`, so this goes round it, to the chunk of the app.
    const entry = fs.readFileSync(join(ROOT, "dist/esm/index.js"), "utf8");
    const [, alias, chunk] = /(\w+) as Appcore\b.*from "(.*)"/.exec(entry);
    const path = JSON.stringify(join(ROOT, "dist/esm", chunk));
    const direct = await bundle(
      `import { ${alias} as Appcore } from ${path}; console.log(Appcore);`,
    );
    expect(withoutNames(await bundle(using("Appcore", "appcore")))).toBe(withoutNames(direct));
    expect(direct).not.toMatch(/===["`]unmount["`]/);
    expect(await bundle(using("fromApp", "appcore"))).toMatch(/===["`]unmount["`]/);
  });

  test("an entry that is imported and not used adds nothing", async () => {
    const app = using("Appcore", "appcore");
    const unused = ["machines", "inspect", "panel"].map((name) => `import "appcore/${name}";`);
    expect(withoutNames(await bundle(app + unused.join("")))).toBe(withoutNames(await bundle(app)));
  });
});

test("a panel behind import.meta.env.DEV leaves nothing in a Vite build", async () => {
  const app = 'import { Appcore } from "appcore"; const app = Appcore(); console.log(app);';
  const at = tempProject({
    "plain.js": app,
    "panel.js": `import { mountPanel } from "appcore/panel"; ${app}
      if (import.meta.env.DEV) mountPanel(app);`,
  });
  expect(await bundlers.Vite(at("panel.js"))).toBe(await bundlers.Vite(at("plain.js")));
});

test("a bundle still has what the package sets up as it loads", async () => {
  const at = tempProject({
    "main.js": `
      import { Appcore, AppcoreError } from "appcore";
      const app = Appcore({ m: new Map() }).update((draft) => void draft.m.set("a", 2));
      await app.reached("running");
      console.log(app.get("m").get("a"), app.env, AppcoreError.prototype.name);`,
  });
  for (const bundler of Object.values(bundlers)) {
    const { exited } = startScript(await bundler(at("main.js")));
    expect(await exited).toMatchObject({ stdout: "2 development AppcoreError\n", stderr: "" });
  }
});

test.each(["esm/react.js", "cjs/react.cjs"])('dist/%s begins with "use client"', (file) => {
  expect(fs.readFileSync(join(ROOT, "dist", file), "utf8")).toMatch(/^"use client";/);
});
