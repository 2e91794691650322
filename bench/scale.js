import { inTurns, runNode } from "./race.js";
import { report } from "./report.js";

for (const [label, work, size, atMost] of [
  ["Start 100,000 plugins", "plugins", 100_000, 15],
  ["The same, as one chain of needs", "chain", 100_000],
  ["Load 10,000 prefixed variables", "variables", 10_000, 15],
  ["Attach an observer to 100,000 keys", "observer", 100_000, 15],
]) {
  const alone = (count) => () => Number(runNode("programs/oneSize.js", [work, String(count)]));
  const { large, small } = await inTurns(
    { large: alone(size), small: alone(size / 10) },
    { rounds: 3, warmUp: 0 },
  );
  report(label, large, ["a tenth", small], { atMost });
}
