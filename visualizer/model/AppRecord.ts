import { nextErrors } from "../../machines/nextErrors.js";
import type { Chart } from "../../src/inspect/stream/describeChart.js";
import { copyJson } from "../../src/inspect/stream/putJson.js";
import type {
  EventOf,
  Json,
  JsonTable,
  StreamEvent,
} from "../../src/inspect/stream/StreamEvent.js";
import type { Logged, Moment } from "./events.js";
import { applyChanges, History } from "./History.js";
import { ServiceLog } from "./ServiceLog.js";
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
  readonly services = new ServiceLog();
  readonly stays: Stay[];
  name: string;
  serviceChart: Chart | undefined;
  errors: readonly ErrorRecord[] = [];
  config: JsonTable = {};
  builtIn: JsonTable = {};
  /** Counts writes, since `config` changes in place. */
  configVersion = 0;
  /** The `seq` of the latest entry. */
  seq = 0;
  /** The `seq` of the transition that ended the start. */
  startEnd = Infinity;
  /** Whether `run` waits for plugins that came late. */
  isStartingLate = false;
  #gap: Moment | undefined;

  constructor({ app, name, parent, chart, at }: EventOf<"app">) {
    this.id = app;
    this.name = name;
    this.parent = parent;
    this.chart = chart;
    this.beganAt = at;
    this.stays = [{ state: "startup", seq: 0, at }];
  }

  get state(): string {
    return this.stays.at(-1)!.state;
  }

  /** The stay that the app was in just after the entry `seq`. */
  stayAt(seq: number): Stay {
    return this.stays.findLast((stay) => stay.seq <= seq)!;
  }

  /** The last error of a plugin up to `seq`: an error of the app, or one that a service kept to itself. */
  latestError(name: string, seq: number): { error?: Json; seq: number; at?: number } | undefined {
    const ofApp = this.errors.findLast((record) => record.plugin === name && record.seq <= seq);
    const withErrors = this.services.entriesUpTo(name, seq).filter((entry) => "error" in entry);
    // Later entries repeat the error, so the entry of the failure itself has the true time.
    const ofService =
      withErrors.findLast(({ cause }) => cause.endsWith(".failed")) ?? withErrors[0];
    return ofApp && ofApp.seq > (ofService?.seq ?? 0) ? ofApp : ofService;
  }

  take(event: Exclude<StreamEvent, { type: "app" }>): void {
    if (event.type === "snapshot") return this.#takeSnapshot(event);
    if (event.type === "serviceChart") return void (this.serviceChart = event.chart);
    const logged: Logged = event.type === "gap" ? { ...event, seq: this.seq + 0.5 } : event;
    const entry = { ...logged, summary: summarize(logged, this.timeline) };
    this.seq = entry.seq;
    this.#apply(logged);
    const forgotten = this.history.add(entry, entry.seq <= this.startEnd);
    if (!forgotten) return;
    this.timeline.forget(...forgotten);
    this.services.forget(...forgotten);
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
        this.name = event.name ?? this.name;
        this.configVersion++;
        return;
      case "error":
        this.errors = nextErrors(this.errors, event);
        return;
      case "gap":
        this.config = copyJson(event.config);
        this.#gap = { seq, at };
        return;
      case "service":
        this.services.take(event);
        return;
      case "lateStart":
        this.isStartingLate = event.isWaiting;
        return;
      case "mount":
      case "unmount":
      case "refresh":
      case "actor":
      case "refused":
        return;
      default:
        this.timeline.take(event);
    }
  }

  /** The catch-up is over. Its snapshot supplies what a gap left out. */
  #takeSnapshot({ config, builtIn, waiting, errors, services }: EventOf<"snapshot">): void {
    this.config = config;
    this.builtIn = builtIn;
    const gap = this.#gap;
    if (!gap) return;
    const states = this.stays.map(({ state }) => state);
    this.timeline.bridge(gap, waiting, states);
    this.services.bridge(gap, services);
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
