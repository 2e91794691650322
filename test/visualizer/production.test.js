import { build } from "vite";
import { expect, onTestFinished, test, vi } from "vitest";
import { tempProject } from "../support/folders.js";

/** What Vite makes of a module for production. */
async function productionBuild(source) {
  const at = tempProject({ "main.js": `import Appcore from "appcore";\n${source}` });
  const { output } = await build({
    root: at(),
    configFile: false,
    logLevel: "silent",
    build: { write: false, rolldownOptions: { input: at("main.js") } },
  });
  return output.map(({ code }) => code).join("");
}

test("a static import of the panel behind import.meta.env.DEV leaves nothing", async () => {
  vi.stubEnv("NODE_ENV", "production");
  onTestFinished(() => vi.unstubAllEnvs());
  const withPanel = (condition) =>
    productionBuild(`import { mountPanel } from "appcore/panel";
      window.app = Appcore();
      if (${condition}) mountPanel(window.app);`);
  const without = await productionBuild("window.app = Appcore();");
  expect(await withPanel("import.meta.env.PROD")).toContain("appcore-panel");
  // The minifier may choose other names, which are now and then a letter longer.
  expect((await withPanel("import.meta.env.DEV")).length - without.length).toBeLessThan(50);
});
