import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { Appcore, defineService } from "appcore";
import { inTurns, race, runNode, time } from "./race.js";
import { report } from "./report.js";

const { empty, ours, ...peers } = await race(
  {
    empty: () => runNode("programs/empty.js"),
    ours: () => runNode("programs/appcore.js"),
    NestJS: () => runNode("peers/nest.js"),
    Effect: () => runNode("peers/effect.js"),
  },
  { rounds: 21, warmUp: 2 },
);
const [faster, slower] = Object.entries(peers)
  .map(([name, taken]) => [name, taken - empty])
  .sort((a, b) => a[1] - b[1]);
report("Import, start and stop 200 services", ours - empty, faster, { atMost: 1 });
report("The same, beside the slower peer", ours - empty, slower);

const asService = (name, stop) => defineService({ name, start: ({ defer }) => defer(stop) });
const asPlugin = (name, stop) => ({ name, stop });

const stopping = (count, define) => async () => {
  let stopped = 0;
  const stop = () => sleep(100).then(() => stopped++);
  const plugins = Array.from({ length: count }, (_, index) => define(`part${index}`, stop));
  const app = await Appcore()
    .use(...plugins)
    .reached("running");
  const taken = await time(() => app.stop());
  assert.equal(stopped, count);
  return taken;
};

const { one, twenty } = await inTurns(
  { one: stopping(1, asService), twenty: stopping(20, asService) },
  { rounds: 7, warmUp: 0 },
);
report("Stop 20 services of 100 ms each", twenty, ["one", one], { atMost: 1.2 });
report("The same, as plain plugins", await stopping(20, asPlugin)(), ["one", one]);
