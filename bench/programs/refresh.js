// Prints the milliseconds from one write that changes every table until the last old instance has
// stopped. It warms up first, because the time to compile would flatter the ratio.
import assert from "node:assert/strict";
import { Appcore, defineService } from "appcore";
import { inTurns, time } from "../race.js";

const size = Number(process.argv[3]);
const range = (count) => Array.from({ length: count }, (_, at) => at);

/** For each shape, the indexes of the services that one service needs. */
const needsOf = {
  chain: (at) => (at ? [at - 1] : []),
  star: (at) => (at ? [0] : []),
  hub: (at) => (at === size - 1 ? range(at) : []),
  layers: (at) => (at < 100 ? [] : range(3).map((n) => at - (at % 100) - 100 + ((at + n) % 100))),
  apart: () => [],
}[process.argv[2]];

let stopped = 0;
let noteAllStopped;
const services = [];
for (const at of range(size)) {
  services.push(
    defineService({
      name: `s${at}`,
      refreshable: true,
      needs: Object.fromEntries(needsOf(at).map((need) => [`s${need}`, services[need]])),
      async start({ app, defer }) {
        defer(async () => ++stopped % size === 0 && noteAllStopped());
        return app.get([`s${at}`, "round"]);
      },
    }),
  );
}
const app = await Appcore()
  .use(...services)
  .reached("running");

let round = 0;
async function refreshAll() {
  round++;
  const tables = Object.fromEntries(services.map(({ name }) => [name, { round }]));
  const taken = await time(() => new Promise((done) => ((noteAllStopped = done), app.set(tables))));
  assert.ok(services.every((service) => service.get(app) === round));
  return taken;
}

const { taken } = await inTurns(
  { taken: refreshAll },
  { rounds: 3, warmUp: size < 10_000 ? 3 : 1 },
);
console.log(taken);
