import { execFileSync } from "node:child_process";
import fs from "node:fs";

const API = "dist/types/src/app/api";

/**
 * `declare module "appcore" { interface Appcore {} }` reaches the interface only if the constructor
 * of that name is declared in the same file. In the source that would be a circle, because the
 * constructor's methods import the interface. So the two are joined in the declarations.
 */
function joinAppcore() {
  const [comment] = /^\/\*\*.*\n(?=export declare const Appcore:)/m.exec(
    read(`${API}/Appcore.d.ts`),
  );
  fs.appendFileSync(
    `${API}/AppTypes.d.ts`,
    `${comment}export declare const Appcore: AppcoreConstructor;\n`,
  );
  fs.writeFileSync(`${API}/Appcore.d.ts`, 'export { Appcore } from "./AppTypes.js";\n');
}

/**
 * The types of `require("appcore")`, which is the constructor with the named exports on it. Only a
 * function and a class, not a constant, can share a name with a namespace that passes exports on.
 */
function callableTypes() {
  const lists = read("dist/types/src/index.d.ts").matchAll(/^export (?:type )?\{([^}]+)\}/gm);
  const names = [...lists].flatMap(([, list]) => list.match(/\w+(?=\s*(,|$))/g));
  const others = names.filter((name) => name !== "default" && name !== "Appcore").join(", ");
  return `import { Appcore as App, ${others} } from "./index.js";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { FirstConfig, TakesInput } from "./app/api/AppTypes.js";
import type { AnyConfig, Patch, Whole } from "./config/ConfigTypes.js";

declare function Appcore<Schema extends StandardSchemaV1>(
  config: FirstConfig<Schema> | undefined,
  options: { schema: Schema },
): App<StandardSchemaV1.InferOutput<Schema>> & TakesInput<Schema>;
declare function Appcore<Config = AnyConfig>(
  config?: Patch<Whole<NoInfer<Config>, Duration>>,
): App<Config>;
declare class Appcore<Config = AnyConfig> extends App<Config> {}
declare namespace Appcore {
  export { App as Appcore, App as default, ${others} };
}

export = Appcore;
`;
}

/**
 * xstate 5.33 gave `StateMachine` one more type argument, which the compiler writes out although it
 * is the default. Without it, the charts keep their types under an older xstate too.
 */
function omitDefaultTypeArgument() {
  for (const name of fs.readdirSync("dist/types/machines")) {
    if (!name.endsWith("Machine.d.ts")) continue;
    const file = `dist/types/machines/${name}`;
    fs.writeFileSync(file, read(file).replace(/^\}, import\("xstate"\)\.MetaObject>;$/gm, "}>;"));
  }
}

function read(file) {
  return fs.readFileSync(file, "utf8");
}

/** Writes the declarations of both builds. */
export function writeTypes() {
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc"], { stdio: "inherit" });
  joinAppcore();
  omitDefaultTypeArgument();
  // The same declarations again, in a folder that TypeScript reads as CommonJS.
  fs.cpSync("dist/types", "dist/cjs/types", { recursive: true });
  fs.writeFileSync("dist/cjs/types/package.json", '{ "type": "commonjs" }\n');
  fs.writeFileSync("dist/cjs/types/src/callable.d.ts", callableTypes());
}
