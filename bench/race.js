import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";

export const median = (list) => list.toSorted((a, b) => a - b)[list.length >> 1];

/** The milliseconds that `work` takes. */
export async function time(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/**
 * Takes measurements in turns, after a warm-up, so that drift in the machine hits them alike.
 * Each function returns its own figure. The result has the median of each.
 */
export async function inTurns(measurements, { rounds = 21, warmUp = 5 } = {}) {
  const entries = Object.entries(measurements);
  const figures = Object.fromEntries(entries.map(([name]) => [name, []]));
  for (let round = -warmUp; round < rounds; round++) {
    // The order alternates, since whoever goes second inherits the first one's garbage.
    for (const [name, measure] of round % 2 ? entries.toReversed() : entries) {
      const figure = await measure();
      if (round >= 0) figures[name].push(figure);
    }
  }
  return Object.fromEntries(entries.map(([name]) => [name, median(figures[name])]));
}

/** Times contenders in turns. Returns each one's median in milliseconds. */
export function race(contenders, options) {
  const timed = Object.entries(contenders).map(([name, work]) => [name, () => time(work)]);
  return inTurns(Object.fromEntries(timed), options);
}

/** Runs a file of this folder in a new process, and returns what it prints. */
export function runNode(file, args = [], flags = []) {
  const path = fileURLToPath(new URL(file, import.meta.url));
  return execFileSync(process.execPath, [...flags, path, ...args], { encoding: "utf8" });
}
