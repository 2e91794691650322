/** Prints our figure beside another, with their ratio and its target if it has one. */
export function report(work, ours, [peer, theirs], { atMost, atLeast, unit = "ms" } = {}) {
  const ratio = ours / theirs;
  const show = (value) => `${value < 100 ? value.toPrecision(3) : value.toFixed(0)} ${unit}`;
  const target = atMost ? `at most ${atMost}` : atLeast && `at least ${atLeast}`;
  const met = atMost ? ratio <= atMost : ratio >= atLeast;
  printRow(work, show(ours), `${peer} ${show(theirs)}`, ratio.toFixed(2), target, met);
}

export function printRow(work, ours, beside = "", figure = "", target, met) {
  const verdict = target ? `${target.padEnd(17)}${met ? "met" : "MISSED"}` : "";
  const line = `${work.padEnd(42)}${ours.padStart(12)}  ${beside.padEnd(26)}${figure.padStart(8)}`;
  console.log(`${line}  ${verdict}`.trimEnd());
}
