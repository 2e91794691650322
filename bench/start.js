import { inTurns, race, runNode } from "./race.js";
import { report } from "./report.js";
import { starters } from "./starters.js";

for (const [count, atMost, rounds] of [
  [10, 3, 1001],
  [100, 1, 301],
  [1000, 0.3, 101],
]) {
  const { appcore, avvio } = await race(
    { appcore: () => starters.appcore(count), avvio: () => starters.avvio(count) },
    { rounds, warmUp: rounds >> 2 },
  );
  const work = `Start ${count.toLocaleString("en")} async plugins`;
  report(work, appcore, ["avvio", avvio], { atMost });
}

// A program starts once, before Node has compiled any of the code.
const first = (name) => () => Number(runNode("programs/firstStart.js", [name]));
const { appcore, avvio } = await inTurns(
  { appcore: first("appcore"), avvio: first("avvio") },
  { rounds: 11, warmUp: 1 },
);
report("Start 100, as a process's first start", appcore, ["avvio", avvio]);
