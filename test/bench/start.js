import assert from "node:assert/strict";
import { Appcore } from "appcore";
import avvio from "avvio";
import { race, report } from "./race.js";

async function counted(count, start) {
  let started = 0;
  await start(async () => void started++);
  assert.equal(started, count);
}

const withAppcore = (count) => () =>
  counted(count, (plugin) => {
    const app = Appcore();
    for (let index = 0; index < count; index++) app.use(plugin);
    return app.reached("running");
  });

const withAvvio = (count) => () =>
  counted(count, (plugin) => {
    const app = avvio();
    for (let index = 0; index < count; index++) app.use(plugin);
    return app.ready();
  });

/** Added last to first, so that every plugin but one has to wait. */
const asChain = (count) => () =>
  counted(count, (start) => {
    const app = Appcore();
    for (let index = count - 1; index >= 0; index--) {
      app.use({ name: `p${index}`, needs: index ? [`p${index - 1}`] : [], start });
    }
    return app.reached("running");
  });

const peers = await race(
  { ours: withAppcore(1000), avvio: withAvvio(1000) },
  { rounds: 101, warmUp: 20 },
);
report("Start 1,000 async plugins", peers.ours, ["avvio", peers.avvio], 0.5);

for (const [work, start] of [
  ["Start 10,000 plugins", withAppcore],
  ["Start a chain of 10,000", asChain],
]) {
  const { small, large } = await race({ small: start(1000), large: start(10_000) }, { rounds: 61 });
  report(work, large, ["our 1,000", small], 12);
}
