/** A point in an app's history: its place in the order, and its time. */
export interface Moment {
  seq: number;
  at: number;
}

/** A stretch of time, which lasts until now if it has no `to`. */
export interface Period {
  from: Moment;
  to?: Moment | undefined;
}

/** The part of an app's history that it had dropped before we came to listen. */
export interface Gap extends Period {
  to: Moment;
}

/** A bar on a time axis, or a dot if `to` is `from`. Its `kind` decides its look. */
export interface Mark extends Period {
  kind: string;
  /** What to call it, if not by its kind. */
  label?: string;
}

/** A period's length in milliseconds. */
export function lengthOf({ from, to }: Period, now: number): number {
  return Math.max(0, (to?.at ?? now) - from.at);
}
