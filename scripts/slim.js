import { minify } from "terser";

/**
 * Code that the UMD file can never reach, as [module, pattern, replacement]. The file runs one
 * fixed chart and exports no way to make another, so much of XState is dead weight in it.
 */
const CUTS = [
  // XState's own errors are all about malformed charts.
  [/xstate\/dist/, /throw new Error\([^]*?\);$/gm, "throw new Error();"],
  [/xstate\/dist/, /^\s*this\.\w+ = void 0;$/gm, ""],
  // `setup()` hands back every kind of action, which keeps the unused ones from being dropped.
  [/xstate\.esm/, /^ {4}(sendTo|log|enqueueActions),$/gm, ""],
  // No action spawns, and no actor is made with the `devTools` option.
  [/xstate\/dist/, /spawn: createSpawner\(.*/g, ""],
  [/xstate\/dist/, /: devToolsAdapter;/g, ": undefined;"],
  // The chart has no parallel, history or final state. A test keeps it so.
  [/xstate\/dist/, /[\w.?]+\.type === '(parallel|history|final)'/g, "false"],
  [/xstate\/dist/, /[\w.?]+\.type !== '(parallel|history|final)'/g, "true"],
  [/xstate\/dist/, /(?<!function )isHistoryNode\(\w+\)/g, "false"],
  [/xstate\/dist/, /(?<!function )getHistoryNodes\(\w+\)/g, "[]"],
  [/xstate\/dist/, /return transitionParallelNode\(.*/g, ""],
  // Only parallel states can take two transitions at once.
  [/xstate\/dist/, /(?<!function )removeConflictingTransitions\((.*?), .*\);/g, "$1;"],
  // The chart has no route.
  [/xstate\/dist/, /formatRouteTransitions\(this\.root\);/g, ""],
  // A recipe gets a Map or Set as it gets a class instance, and not as a draft.
  [/applyWrite/, /^enableMapSet\(\);/m, ""],
  [/immer\/dist/, /\bis(Map|Set|PluginLoaded)\(\w+\)/g, "false"],
  [/immer\/dist/, /[\w.]+ === [23] \/\* (Map|Set) \*\//g, "false"],
  // Our instance of Immer is private, and uses no plugin, patch, manual draft or auto-freeze.
  [/immer\/dist/, /^ {2}(applyPatches|createDraft|finishDraft)\([^]*?^ {2}\}/gm, ""],
  [/immer\/dist/, /(?<=const \{ patchPlugin_ \} = )\w+/g, "{}"],
  [/immer\/dist/, /\b[\w.]+\.(arrayMethods|mapSet)Plugin_/g, "undefined"],
  [/immer\/dist/, /^ {4}this\.produceWithPatches = [^]*?^ {4}\};/gm, ""],
  [/immer\/dist/, /if \((patchListener|scope\.patches_)\)/g, "if (false)"],
  [/immer\/dist/, /\bshouldAutoFreeze\(\w+\)/g, "false"],
];

/** A Rolldown plugin that brings the UMD file within its size budget. */
export function slim() {
  const unused = new Set(CUTS);
  return {
    name: "slim",

    transform(code, id) {
      // With the libraries first, our own code lies together, and compresses better.
      let result = id.endsWith("callable.ts") ? `import "xstate"; import "immer";\n${code}` : code;
      for (const cut of CUTS) {
        const [module, pattern, replacement] = cut;
        if (!module.test(id.replaceAll("\\", "/")) || result.search(pattern) < 0) continue;
        result = result.replace(pattern, replacement);
        unused.delete(cut);
      }
      return result;
    },

    async generateBundle(_, bundle) {
      for (const [, pattern] of unused)
        this.error(`The cut ${pattern} no longer matches anything.`);
      for (const chunk of Object.values(bundle)) {
        // Immer ends its private names in one underscore, and shortens them in its own builds too.
        const options = {
          ecma: 2022,
          compress: { passes: 3, pure_getters: true },
          mangle: { properties: { regex: /[^_]_$/ } },
        };
        chunk.code = (await minify(chunk.code, options)).code;
      }
    },
  };
}
