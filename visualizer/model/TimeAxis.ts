import type { AppRecord, Stay } from "./AppRecord.js";
import { clamp, sum } from "./numbers.js";
import type { Moment } from "./time.js";

/** Nothing is drawn under these states, nor under `running` in an app without services. */
const AT_REST = ["draining", "stopped", "fail.rolledBack"];

/**
 * The waterfall's axis. A day of running must not squeeze the start to nothing, so each state has a
 * band of some least width, which grows only with the logarithm of its length.
 */
export class TimeAxis {
  /** `left` and `width` are percentages. */
  readonly bands: (Stay & { length: number; left: number; width: number })[];

  constructor({ stays, services }: AppRecord, now: number) {
    const lengths = stays.map(({ at }, index) => Math.max(0, (stays[index + 1]?.at ?? now) - at));
    const atRest = services.keys.length ? AT_REST : [...AT_REST, "running"];
    const weights = stays.map(({ state }, index) =>
      atRest.includes(state) ? 0 : Math.log(lengths[index]! + 2),
    );
    const least = Math.min(12, 68 / stays.length);
    let right = 0;
    this.bands = stays.map((stay, index) => {
      const width = least + ((100 - least * stays.length) * weights[index]!) / sum(weights);
      return { ...stay, length: lengths[index]!, left: (right += width) - width, width };
    });
  }

  /** Where a moment lies, as a percentage. Its `seq` picks the band, as many share a millisecond. */
  place({ seq, at }: Moment): number {
    const band = this.bands.findLast((one) => one.seq <= seq && one.at <= at) ?? this.bands[0]!;
    return band.left + band.width * clamp((at - band.at) / (band.length || 1), 0, 1);
  }
}
