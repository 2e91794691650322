import { inTurns, runNode } from "./race.js";
import { report } from "./report.js";

for (const [label, shape] of [
  ["Refresh 10,000 services in a chain", "chain"],
  ["The same, all needing one", "star"],
  ["The same, all needed by one", "hub"],
  ["The same, in layers with 3 needs each", "layers"],
  ["The same, all independent", "apart"],
]) {
  const alone = (count) => () => Number(runNode("programs/refresh.js", [shape, String(count)]));
  const { large, small } = await inTurns(
    { large: alone(10_000), small: alone(1000) },
    { rounds: 3, warmUp: 0 },
  );
  report(label, large, ["a tenth", small], { atMost: 15 });
}
