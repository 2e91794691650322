import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { build } from "rolldown";

const manifest = JSON.parse(fs.readFileSync("package.json", "utf8"));
const INSTALLED = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

/** These have no CommonJS, and Jest cannot load ES modules by default, so that build carries them. */
const ESM_ONLY = ["@decimalturn/toml-patch"];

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

/**
 * Node takes about a millisecond for each module, so there are few chunks. A bundler can always drop
 * a whole chunk, so they end where a program's needs may end. Each takes what those before it left,
 * except for modules that are only imported on first use.
 */
const CHUNKS = {
  error: /[/\\]machines[/\\]AppcoreError/,
  chart: /[/\\]machines[/\\](?!index|bareMachine|reloadMachine|refreshMachine|restartMachine)/,
  // The probes need `health`, and it spares them the rest of the services.
  app: /[/\\]src[/\\](app[/\\]|config[/\\]|secrets[/\\]|services[/\\]health)/,
  services: /[/\\](src[/\\]services[/\\]|machines[/\\](refresh|restart)Machine)/,
  stream: /[/\\]src[/\\]inspect[/\\](?!index|xstate)/,
  loader: /[/\\](src[/\\]node[/\\](?!index)|machines[/\\]reloadMachine)/,
};

const codeSplitting = {
  groups: Object.entries(CHUNKS).map(([name, test]) => ({ name, test, tags: ["$initial"] })),
};

/**
 * Less for Node to read at every start. The declarations carry the doc comments, and one character
 * beyond ASCII would double the size of a whole chunk in memory.
 */
const quickToRead = { comments: { jsdoc: false }, charset: "ascii" };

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

/** Ships our CommonJS files as they are, since an ES module has no `require` to stand in for theirs. */
const keepCommonJs = {
  name: "keep-common-js",
  resolveId: {
    filter: { id: /^\..*\.cjs$/ },
    handler(path, importer) {
      const fileName = basename(path);
      const source = fs.readFileSync(join(dirname(importer), path));
      this.emitFile({ type: "asset", fileName, source });
      return { id: `./${fileName}`, external: true };
    },
  },
};

/** Leaves Node's modules and the given packages to be imported when the program runs. */
const externals = (packages) => (id) =>
  id.startsWith("node:") || packages.some((name) => `${id}/`.startsWith(`${name}/`));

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
    // The server carries the page's script as a string, so that it needs no file beside it.
    plugins: [virtual("virtual:page-script", JSON.stringify(page.output[0].code))],
    transform: { define: { APPCORE_VERSION: JSON.stringify(manifest.version) } },
    // An entry keeps its "use client" although rolldown warns that it may not. A test makes sure.
    checks: { bundlerTimings: false, moduleLevelDirective: false },
  };
  const results = await build([
    {
      ...library,
      external: externals(INSTALLED),
      plugins: [...library.plugins, keepCommonJs],
      makeAbsoluteExternalsRelative: false,
      platform: "neutral",
      resolve: { mainFields: ["module", "main"] },
      input: { ...ENTRIES, index: "src/index.ts", cli: "src/cli/main.ts" },
      output: { dir: "dist/esm", format: "esm", codeSplitting, ...quickToRead },
    },
    {
      ...library,
      external: externals(INSTALLED.filter((name) => !ESM_ONLY.includes(name))),
      platform: "node",
      // jsonc-parser's `main` hides its imports from bundlers, which is also why it is copied in.
      resolve: { mainFields: ["module", "main"] },
      input: { ...ENTRIES, index: "src/callable.ts" },
      output: {
        dir: "dist/cjs",
        format: "cjs",
        codeSplitting,
        ...quickToRead,
        // Jest has no `import()` by default either.
        dynamicImportInCjs: false,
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
