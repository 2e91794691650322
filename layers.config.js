// oxlint's rules for the direction of imports. `npm run lint` applies them, type imports included.
import fs from "node:fs";
import { posix } from "node:path";

/**
 * A folder may import only from the lines below its own. `folder/**` includes its subfolders, unless
 * those have a line of their own. A plain `folder` is only the files directly in it.
 */
const LAYERS = [
  ["src/cli/**"],
  ["visualizer/**", "src/react/**", "src/vue/**", "src/http/**", "src/otel/**"],
  ["src/hooks/**"],
  ["src/node"],
  ["src/node/process/**"],
  ["src/node/watch/**"],
  ["src/node/save/**"],
  ["src/node/load/**"],
  ["src/node/sources/**"],
  ["src/node/files/**"],
  ["src"],
  ["src/fromApp/**"],
  ["src/control/**"],
  ["src/inspect/**"],
  ["src/inspect/stream/**"],
  ["src/services/**", "src/persist/**"],
  ["src/app/api/**"],
  ["src/app"],
  ["src/app/shutdown/**"],
  ["src/app/plugins/**"],
  ["src/app/lifecycle/**"],
  ["src/app/base/**"],
  ["src/config/**"],
  ["src/secrets/**"],
  ["machines/**"],
];

const NARROW = "Outside src/app, reach an app through viewOf() or controlOf().";

const isInside = (folder, parent) => `${folder}/`.startsWith(`${parent}/`);
const lineOf = (part) => LAYERS.findIndex((line) => line.includes(part));

/** A folder and all those in it. */
function foldersIn(folder) {
  const entries = fs.readdirSync(new URL(folder, import.meta.url), { withFileTypes: true });
  const inner = entries.filter((entry) => entry.isDirectory());
  return [folder, ...inner.flatMap(({ name }) => foldersIn(`${folder}/${name}`))];
}

/** The entry of `LAYERS` that a folder belongs to: the longest that fits. */
function partOf(folder) {
  const fits = (part) =>
    part.endsWith("/**") ? isInside(folder, posix.dirname(part)) : part === folder;
  const [part] = LAYERS.flat()
    .filter(fits)
    .sort((a, b) => b.length - a.length);
  if (!part) throw new Error(`${folder} has no line in layers.config.js.`);
  return part;
}

const FOLDERS = ["machines", "src", "visualizer"].flatMap(foldersIn);

/** What a file in `folder` may not import. */
function restrictions(folder) {
  const part = partOf(folder);
  const specifier = (path) => posix.relative(folder, path).replace(/^(?!\.\.\/)/, "./");
  const allowed = FOLDERS.filter(
    (other) => partOf(other) === part || lineOf(partOf(other)) > lineOf(part),
  );
  const upward = {
    group: ["appcore", "appcore/*", "./**", "../**"].concat(
      allowed.map((other) => `!${specifier(`${other}/*`)}`),
    ),
    message: `${part} may import only from the lines below it in layers.config.js.`,
  };
  const core = [
    { name: specifier("src/app/Core.js"), message: NARROW },
    { name: specifier("src/app/api/coreOf.js"), allowImportNames: ["isApp"], message: NARROW },
  ];
  return { patterns: [upward], paths: isInside(folder, "src/app") ? [] : core };
}

export default {
  plugins: ["eslint", "import", "typescript"],
  categories: { correctness: "off" },
  rules: {
    "import/no-cycle": ["error", { ignoreTypes: false }],
    // The other rules cannot see a type that is written as `import("./file.js").Type`.
    "typescript/consistent-type-imports": ["error", { disallowTypeAnnotations: true }],
  },
  overrides: FOLDERS.map((folder) => ({
    files: [`${folder}/*`],
    rules: { "no-restricted-imports": ["error", restrictions(folder)] },
  })),
};
