// Measures the built package beside its peers: npm run bench [-- start get set load memory]
import { execFileSync } from "node:child_process";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";

const chosen = process.argv.slice(2);
console.log(
  `Node ${process.version}, ${cpus().length} x ${cpus()[0].model}. Medians, then ratios.\n`,
);

// A process each, so that no benchmark inherits another's heap or compiled code.
for (const name of chosen.length ? chosen : ["start", "get", "set", "load", "memory"]) {
  const file = fileURLToPath(new URL(`${name}.js`, import.meta.url));
  execFileSync(process.execPath, ["--expose-gc", file], { stdio: "inherit" });
}
