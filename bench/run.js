// Measures the built package beside its peers: npm run bench [-- start services ...]
import { cpus } from "node:os";
import { runNode } from "./race.js";

const ALL = [
  "start",
  "scale",
  "services",
  "refresh",
  "http",
  "deploy",
  "get",
  "set",
  "store",
  "load",
  "size",
  "memory",
];
const chosen = process.argv.slice(2);
if (!chosen.every((name) => ALL.includes(name))) {
  console.error(`The benchmarks are: ${ALL.join(", ")}.`);
  process.exit(2);
}
console.log(
  `Node ${process.version}, ${cpus().length} x ${cpus()[0].model}. Medians, then ratios.\n`,
);

// A process each, so that no benchmark inherits another's heap or compiled code.
for (const name of chosen.length ? chosen : ALL) {
  process.stdout.write(runNode(`${name}.js`, [], ["--expose-gc"]));
}
