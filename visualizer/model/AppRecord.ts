import { readPath } from "../../machines/config/paths.js";
import { nextErrors } from "../../machines/nextErrors.js";
import type { Chart } from "../../src/inspect/stream/describeChart.js";
import type { Json, JsonTable, StreamEvent } from "../../src/inspect/stream/StreamEvent.js";
import type { EventOf, Logged, Moment } from "./events.js";
import { applyChanges, History } from "./History.js";
import { summarize } from "./summarize.js";
import { Timeline } from "./Timeline.js";

/** One stay in a state. Every stay but the first has the transition that began it. */
export interface Stay extends Moment {
  state: string;
  via?: EventOf<"transition">;
}

export interface ErrorRecord {
  error: Json;
  seq: number;
  /** Unknown for an error that came in a gap. */
  at?: number;
  plugin?: string | undefined;
}

/** What the stream has told of one app. */
export class AppRecord {
  readonly id: string;
  readonly parent: string | undefined;
  readonly chart: Chart;
  readonly beganAt: number;
  readonly history = new History();
  readonly timeline = new Timeline();
  readonly stays: Stay[];
  errors: readonly ErrorRecord[] = [];
  config: JsonTable = {};
  builtIn: JsonTable = {};
  /** Counts writes, since `config` changes in place. */
  configVersion = 0;
  /** The place of the latest entry. */
  seq = 0;
  /** The place of the transition that ended the start. */
  startEnd = Infinity;
  #gap: Moment | undefined;

  constructor({ app, parent, chart, at }: EventOf<"app">) {
    this.id = app;
    this.parent = parent;
    this.chart = chart;
    this.beganAt = at;
    this.stays = [{ state: "startup", seq: 0, at }];
  }

  get state(): string {
    return this.stays.at(-1)!.state;
  }

  /** The `name` in its config, if it has one. */
  get name(): string {
    const names = [readPath(this.config, ["application", "name"]), this.config.name];
    return names.find((name): name is string => typeof name === "string" && !!name) ?? this.id;
  }

  take(event: Exclude<StreamEvent, { type: "app" }>): void {
    if (event.type === "snapshot") return this.#arrive(event);
    if (event.type === "serviceChart") return;
    const logged: Logged = event.type === "gap" ? { ...event, seq: this.seq + 0.5 } : event;
    const entry = { ...logged, summary: summarize(logged, this.timeline) };
    this.seq = entry.seq;
    this.#apply(logged);
    const forgotten = this.history.add(entry, entry.seq <= this.startEnd);
    if (forgotten) this.timeline.forget(...forgotten);
  }

  #apply(event: Logged): void {
    const { seq, at } = event;
    switch (event.type) {
      case "transition":
        this.stays.push({ state: event.to, via: event, seq, at });
        if (event.to !== "ready") this.startEnd = Math.min(this.startEnd, seq);
        return;
      case "config":
        applyChanges(this.config, event.changes);
        this.builtIn = event.builtIn ?? this.builtIn;
        this.configVersion++;
        return;
      case "error":
        this.errors = nextErrors(this.errors, event);
        return;
      case "gap":
        this.config = structuredClone(event.config);
        this.#gap = { seq, at };
        return;
      case "mount":
      case "service":
      case "refused":
        return;
      default:
        this.timeline.take(event);
    }
  }

  /** The catch-up is over. Its snapshot supplies what a gap left out. */
  #arrive({ config, builtIn, waiting, errors }: EventOf<"snapshot">): void {
    this.config = config;
    this.builtIn = builtIn;
    const gap = this.#gap;
    if (!gap) return;
    const ran = this.stays.some(({ state }) => state === "running");
    this.timeline.bridge(gap, waiting, ran);
    const early = this.errors.filter(({ seq }) => seq < gap.seq).length;
    const late = this.errors.length - early;
    const unseen = errors.slice(early, Math.max(early, errors.length - late));
    this.errors = this.errors.toSpliced(
      early,
      0,
      ...unseen.map((error) => ({ error, seq: gap.seq })),
    );
  }
}
