import type { ShownProblem, StreamEvent } from "../../src/inspect/stream/StreamEvent.js";

/** A point in an app's history: its place in the order, and its time. */
export interface Moment {
  seq: number;
  at: number;
}

/** The part of an app's history that it had dropped before we came to listen. */
export interface Gap {
  from: Moment;
  to: Moment;
}

/** An event with a place in the log. A gap stands half a step after the entry before it. */
export type Logged = Exclude<StreamEvent, { type: "app" | "snapshot" | "serviceChart" }> & Moment;

export type ProblemEntry = ShownProblem & Moment & { hasEnded?: boolean };
