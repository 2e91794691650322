import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { Appcore } from "appcore";
import { KEYS, tree } from "./keys.js";
import { printRow } from "./race.js";

async function heap() {
  await sleep(10);
  globalThis.gc();
  return process.memoryUsage().heapUsed / 1e6;
}

/** Compares the heap after a tenth of the work with the heap after all of it. */
async function growth(work, doTenth) {
  await doTenth();
  const early = await heap();
  for (let tenth = 1; tenth < 10; tenth++) await doTenth();
  const late = await heap();
  const megabytes = (size) => `${size.toFixed(1)} MB`;
  printRow(
    work,
    megabytes(late),
    `after a tenth ${megabytes(early)}`,
    megabytes(late - early),
    "5 MB",
    late - early <= 5,
  );
}

const size =
  gzipSync(fs.readFileSync(new URL("../../dist/appcore.umd.js", import.meta.url))).length / 1000;
printRow(
  "The UMD file, gzipped",
  `${size.toFixed(1)} kB`,
  "",
  `${size.toFixed(1)} kB`,
  "27 kB",
  size <= 27,
);

const app = await Appcore(tree())
  .on("error", () => {})
  .reached("running");
let value = 0;
await growth("1,000,000 writes, 100,000 errors", () => {
  for (let call = 0; call < 100_000; call++) {
    app.set(KEYS[call % 100], value++);
    if (call % 10 === 0) app.error(new Error(`Error ${value}`));
  }
});

await growth("10,000 apps started and stopped", () =>
  Promise.all(
    Array.from({ length: 1000 }, async () => {
      const plugin = { name: "plugin", start: async () => {}, stop() {} };
      await (await Appcore({ a: 1 }).use(plugin).reached("running")).stop();
    }),
  ),
);
