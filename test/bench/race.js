/**
 * Times contenders in turns, after a warm-up, so that drift in the machine hits them alike.
 * Returns each one's median in milliseconds.
 */
export async function race(contenders, { rounds = 21, warmUp = 5 } = {}) {
  const entries = Object.entries(contenders);
  const times = Object.fromEntries(entries.map(([name]) => [name, []]));
  for (let round = -warmUp; round < rounds; round++) {
    // The order alternates, since whoever goes second inherits the first one's garbage.
    for (const [name, contender] of round % 2 ? entries.toReversed() : entries) {
      const start = performance.now();
      await contender();
      if (round >= 0) times[name].push(performance.now() - start);
    }
  }
  const median = (list) => list.toSorted((a, b) => a - b)[list.length >> 1];
  return Object.fromEntries(entries.map(([name]) => [name, median(times[name])]));
}

/** Prints one comparison as a line of the table. */
export function report(work, ours, [peer, theirs], target, unit = "ms") {
  const ratio = ours / theirs;
  const time = (value) => `${value.toFixed(value < 100 ? 2 : 0)} ${unit}`;
  printRow(work, time(ours), `${peer} ${time(theirs)}`, ratio.toFixed(2), target, ratio <= target);
}

export function printRow(work, ours, beside, figure, target, met) {
  const verdict = met ? "met" : "MISSED";
  console.log(
    `${work.padEnd(36)}${ours.padStart(10)}  ${beside.padEnd(28)}${figure.padStart(8)}  <= ${String(target).padEnd(7)}${verdict}`,
  );
}
