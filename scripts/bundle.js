import fs from "node:fs";
import { build } from "rolldown";

const manifest = JSON.parse(fs.readFileSync("package.json", "utf8"));
const installed = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

const ENTRIES = {
  machines: "machines/index.ts",
  node: "src/node/index.ts",
  http: "src/http/index.ts",
  otel: "src/otel/index.ts",
  inspect: "src/inspect/index.ts",
  react: "src/react/index.ts",
  vue: "src/vue/index.ts",
  visualizer: "visualizer/index.ts",
  panel: "visualizer/panel.ts",
};

/** Node takes about a millisecond for each module, so what is loaded together stays together. */
const codeSplitting = {
  groups: [
    { name: "chart", test: /[/\\]machines[/\\](?!index|reload)/ },
    { name: "app", test: /[/\\]src[/\\](app[/\\](?!.*storesOf)|config|secrets)/ },
    {
      name: "loader",
      test: /[/\\]src[/\\]node[/\\](?!index|.*(FileWatch|fingerprint|parseDotenv))/,
    },
  ],
};

/** Style sheets are imported as text, for the view to put inside its shadow root. */
const moduleTypes = { ".css": "text" };

const forBrowser = {
  platform: "browser",
  moduleTypes,
  transform: { define: { "process.env.NODE_ENV": '"production"' } },
};

/** Supplies a module whose default export is the given expression. */
function virtual(name, expression) {
  return {
    name,
    resolveId: (id) => (id === name ? `\0${name}` : null),
    load: (id) => (id === `\0${name}` ? `export default ${expression}` : null),
  };
}

/** Importing a built-in module runs all of its lazy getters, which is a tenth of a start. */
const fetchBuiltIns = {
  name: "fetch-built-ins",
  renderChunk: (code) =>
    code.replace(/^import (\S+?)?,? ?(\{.*\})? ?from ("node:.*");$/gm, (_, whole, parts, name) => {
      const targets = [whole, parts?.replaceAll(" as ", ": ")].filter(Boolean);
      return targets
        .map((target) => `const ${target} = globalThis.process.getBuiltinModule(${name});`)
        .join("\n");
    }),
};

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
    external: (id) =>
      id.startsWith("node:") || installed.some((name) => `${id}/`.startsWith(`${name}/`)),
    plugins: [
      // The server carries the page's script as a string, so that it needs no file beside it.
      virtual("virtual:page-script", JSON.stringify(page.output[0].code)),
      fetchBuiltIns,
    ],
    transform: { define: { APPCORE_VERSION: JSON.stringify(manifest.version) } },
  };
  const results = await build([
    {
      ...library,
      // Importing smol-toml's eight modules is an eighth of a start. Its CommonJS is one file.
      external: (id) => id !== "smol-toml" && library.external(id),
      platform: "neutral",
      resolve: { mainFields: ["module", "main"] },
      input: { ...ENTRIES, index: "src/index.ts", cli: "src/cli/main.ts" },
      output: { dir: "dist/esm", format: "esm", codeSplitting },
    },
    {
      ...library,
      platform: "node",
      input: { ...ENTRIES, index: "src/callable.ts" },
      output: {
        dir: "dist/cjs",
        format: "cjs",
        codeSplitting,
        entryFileNames: "[name].cjs",
        chunkFileNames: "[name]-[hash].cjs",
      },
    },
    {
      ...forBrowser,
      input: "src/callable.ts",
      checks: { bundlerTimings: false },
      output: { file: "dist/appcore.umd.js", format: "umd", name: "Appcore", minify: true },
    },
  ]);

  const modules = [page, ...results].flatMap(({ output }) =>
    output.flatMap((chunk) => chunk.moduleIds ?? []),
  );
  const packageOf = (id) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(id.replaceAll("\\", "/"));
  return new Set(modules.flatMap((id) => packageOf(id)?.[1] ?? []));
}
