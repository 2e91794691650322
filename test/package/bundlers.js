import { build as esbuild } from "esbuild";
import { build as vite } from "vite";

const PEERS = ["react", "vue"];

/** Each gives the production bundle of a browser program, minified, without React and Vue. */
export const bundlers = {
  async Vite(file) {
    const { output } = await vite({
      configFile: false,
      logLevel: "silent",
      define: { "import.meta.env.DEV": "false", "process.env.NODE_ENV": '"production"' },
      build: { write: false, rolldownOptions: { input: file, external: PEERS } },
    });
    return output.map((chunk) => chunk.code).join("\n");
  },

  async esbuild(file) {
    const { outputFiles } = await esbuild({
      entryPoints: [file],
      logLevel: "silent",
      bundle: true,
      minify: true,
      format: "esm",
      write: false,
      external: PEERS,
      define: { "import.meta.env.DEV": "false" },
    });
    return outputFiles[0].text;
  },
};
