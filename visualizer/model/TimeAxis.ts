import type { Stay } from "./AppRecord.js";
import type { Moment } from "./events.js";

/** One state's stretch of the axis. `left` and `width` are percentages. */
interface Band extends Stay {
  length: number;
  left: number;
  width: number;
}

/** States in which no plugin starts or stops, however long they last. */
const RESTING = new Set(["running", "draining", "stopped", "fail.rolledBack"]);

/**
 * The waterfall's axis. A day of running must not squeeze the start to nothing, so each state has
 * a band of some least width, and only the states that do work share the rest by their length.
 */
export class TimeAxis {
  readonly bands: Band[];

  constructor(stays: readonly Stay[], now: number) {
    const lengths = stays.map(({ at }, index) => Math.max(0, (stays[index + 1]?.at ?? now) - at));
    const weights = stays.map(({ state }, index) => (RESTING.has(state) ? 0 : lengths[index]! + 1));
    const total = weights.reduce((sum, weight) => sum + weight);
    const least = Math.min(18, 68 / stays.length);
    let right = 0;
    this.bands = stays.map((stay, index) => {
      const width = least + ((100 - least * stays.length) * weights[index]!) / total;
      return { ...stay, length: lengths[index]!, left: (right += width) - width, width };
    });
  }

  /** Where a moment lies, as a percentage. Its `seq` picks the band, as many share a millisecond. */
  place({ seq, at }: Moment): number {
    const { left, width, length, at: began } = this.bands.findLast((band) => band.seq <= seq)!;
    return left + width * Math.max(0, Math.min(1, (at - began) / (length || 1)));
  }
}
