import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { Appcore, defineService } from "appcore";
import { KEYS, tree } from "./keys.js";
import { printRow } from "./report.js";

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
    "at most 5 MB",
    late - early <= 5,
  );
}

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

const pool = defineService({
  name: "pool",
  refreshable: true,
  start({ defer, check }) {
    defer(() => {});
    check(() => true);
    return new Array(100).fill(0);
  },
});
const refreshed = await Appcore().use(pool).reached("running");
await growth("10,000 refreshes of a service", async () => {
  for (let call = 0; call < 1000; call++) assert.equal(await pool.refresh(refreshed), true);
});
await refreshed.stop();
