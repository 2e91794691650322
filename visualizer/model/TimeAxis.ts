import type { Stay } from "./AppRecord.js";
import { sum, type Moment } from "./time.js";

/** One state's stretch of the axis. `left` and `width` are percentages. */
interface Band extends Stay {
  length: number;
  left: number;
  width: number;
}

/** The part of an app's life in which each state does its work. The other states only rest. */
const PHASES: Record<string, "start" | "run" | "stop" | undefined> = {
  startup: "start",
  ready: "start",
  running: "run",
  stopping: "stop",
  "fail.rollingBack": "stop",
};

/** How much wider the latest phase is than an earlier one. */
const EMPHASIS = 2.5;

/**
 * The waterfall's axis. A day of running must not squeeze the start to nothing, so each state has a
 * band of some least width. The phases share the rest, and each gives it to its states by their length.
 */
export class TimeAxis {
  readonly bands: Band[];

  /** Without services nothing is drawn under `running`, so that needs no room. */
  constructor(stays: readonly Stay[], now: number, hasServices: boolean) {
    const lengths = stays.map(({ at }, index) => Math.max(0, (stays[index + 1]?.at ?? now) - at));
    const phases = stays.map(({ state }) =>
      state === "running" && !hasServices ? undefined : PHASES[state],
    );
    const latest = stays.some(({ state }) => state.startsWith("fail"))
      ? "start"
      : phases.findLast(Boolean);
    const weights = phases.map((phase, index) => {
      if (!phase) return 0;
      const whole = sum(lengths.filter((_, other) => phases[other] === phase).map((ms) => ms + 1));
      const share = phase === latest || phase === "run" ? EMPHASIS : 1;
      return (share * (lengths[index]! + 1)) / whole;
    });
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
    return band.left + band.width * Math.max(0, Math.min(1, (at - band.at) / (band.length || 1)));
  }
}
