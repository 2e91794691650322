import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { Appcore, defineService } from "appcore";
import { observe } from "appcore/inspect";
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

function startPool({ defer, check }) {
  defer(() => {});
  check(() => true);
  return new Array(100).fill(0);
}

const reachedState = (app, service, wanted) =>
  new Promise((resolve) => {
    app.on("service:change", function listener({ name, state }) {
      if (name === service.name && state === wanted) resolve(app.off("service:change", listener));
    });
  });

/** Runs a step 10,000 times in an app of its own, with a service, a user of it and an observer. */
async function growthOfSteps(work, options, step) {
  const service = defineService({ name: "pool", refreshable: true, start: startPool, ...options });
  const user = defineService({
    ...{ name: "user", refreshable: true, optional: options.optional },
    ...{ needs: { service }, start: startPool },
  });
  const app = Appcore();
  observe(app, () => {});
  await Promise.all([reachedState(app, user, "up"), app.use(user).reached("running")]);
  await growth(`10,000 ${work}`, async () => {
    for (let call = 0; call < 1000; call++) await step(app, service, user);
  });
  await app.stop();
}

await growthOfSteps("refreshes of a service", {}, async (app, pool) =>
  assert.ok(await pool.refresh(app)),
);
await growthOfSteps("restarts of a service", {}, async (app, pool) =>
  assert.ok(await pool.restart(app)),
);

await growthOfSteps("switches off and on", { optional: true }, async (app, _, user) => {
  await reachedState(app.set("pool.enabled", false), user, "off");
  await reachedState(app.set("pool.enabled", true), user, "up");
});

// Each failed refresh warns.
process.removeAllListeners("warning");
const failsIfChanged = (scope) => (startPool(scope), assert.ok(!scope.app.get("pool.round")));
await growthOfSteps("failed refreshes", { start: failsIfChanged }, async (app, pool) => {
  assert.equal(await pool.refresh(app.set("pool.round", ++value)), false);
});

await growthOfSteps("sub-apps mounted and stopped", {}, async (app, pool) => {
  const child = Appcore().use(pool);
  app.use(child);
  await (await child.reached("running")).stop();
});
