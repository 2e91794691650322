import fs from "node:fs";
import { build } from "rolldown";

const manifest = JSON.parse(fs.readFileSync("package.json", "utf8"));
const installed = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

const ENTRIES = {
  machines: "machines/index.ts",
  node: "src/node/index.ts",
  inspect: "src/inspect/index.ts",
  react: "src/react/index.ts",
  vue: "src/vue/index.ts",
  visualizer: "visualizer/index.ts",
  panel: "visualizer/panel.ts",
};

/** Style sheets are imported as text, for the view to put inside its shadow root. */
const moduleTypes = { ".css": "text" };

const forBrowser = {
  platform: "browser",
  moduleTypes,
  transform: { define: { "process.env.NODE_ENV": '"production"' } },
};

/** Gives the server the page's script as a string, so that it needs no file beside it. */
function pageScript(code) {
  return {
    name: "page-script",
    resolveId: (id) => (id === "virtual:page-script" ? `\0${id}` : null),
    load: (id) =>
      id === "\0virtual:page-script" ? `export default ${JSON.stringify(code)}` : null,
  };
}

/** Writes every bundle, and returns the names of the packages that were copied into them. */
export async function bundle() {
  const page = await build({
    ...forBrowser,
    input: "visualizer/page/main.ts",
    write: false,
    output: { format: "iife", minify: true },
  });
  const library = {
    moduleTypes,
    external: (id) => id.startsWith("node:") || installed.includes(id.split("/")[0]),
    plugins: [pageScript(page.output[0].code)],
    transform: { define: { APPCORE_VERSION: JSON.stringify(manifest.version) } },
  };
  const results = await build([
    {
      ...library,
      platform: "neutral",
      resolve: { mainFields: ["module", "main"] },
      input: { ...ENTRIES, index: "src/index.ts", cli: "src/cli/main.ts" },
      output: { dir: "dist/esm", format: "esm" },
    },
    {
      ...library,
      platform: "node",
      input: { ...ENTRIES, index: "src/callable.ts" },
      output: {
        dir: "dist/cjs",
        format: "cjs",
        entryFileNames: "[name].cjs",
        chunkFileNames: "[name]-[hash].cjs",
      },
    },
    {
      ...forBrowser,
      input: "src/callable.ts",
      output: { file: "dist/appcore.umd.js", format: "umd", name: "Appcore", minify: true },
    },
  ]);

  const modules = [page, ...results].flatMap(({ output }) =>
    output.flatMap((chunk) => chunk.moduleIds ?? []),
  );
  const packageOf = (id) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(id.replaceAll("\\", "/"));
  return new Set(modules.flatMap((id) => packageOf(id)?.[1] ?? []));
}
