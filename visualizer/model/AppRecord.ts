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
import { logLine } from "./logLine.js";
import { Ongoing } from "./Ongoing.js";
import { isFailure, ServiceLog } from "./ServiceLog.js";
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

export type ActorEntry = Omit<EventOf<"actor">, "type" | "app">;

/** What the stream has told of one app. */
export class AppRecord {
  readonly id: string;
  readonly parent: string | undefined;
  readonly chart: Chart;
  readonly beganAt: number;
  readonly history = new History();
  readonly timeline = new Timeline();
  readonly services = new ServiceLog();
  readonly refreshes = new Ongoing<EventOf<"refresh">>(({ state }) => state === "done");
  readonly actors = new Ongoing<ActorEntry>(({ status }) => status !== "active");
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
  /** The `seq` of the latest entry that came after dropped ones. */
  #afterHole = 0;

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

  /** The stay in `stopping`, if the app had begun to stop by `seq`. A failed start has none. */
  stopAt(seq: number): Stay | undefined {
    return this.stays.find(
      (stay) => stay.state === "stopping" && stay.seq <= seq && !stay.via!.from.startsWith("fail"),
    );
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
    const ofService = withErrors.findLast(isFailure) ?? withErrors[0];
    return ofApp && ofApp.seq > (ofService?.seq ?? 0) ? ofApp : ofService;
  }

  take(event: Exclude<StreamEvent, { type: "app" }>): void {
    if (event.type === "snapshot") return this.#takeSnapshot(event);
    if (event.type === "serviceChart") return void (this.serviceChart = event.chart);
    const logged: Logged = event.type === "gap" ? { ...event, seq: this.seq + 0.5 } : event;
    if (logged.type === "gap" || logged.seq > this.seq + 1) this.#afterHole = logged.seq;
    this.seq = logged.seq;
    this.#apply(logged, this.#log(logged));
    const forgotten = this.history.makeRoom();
    if (!forgotten) return;
    for (const part of [this.timeline, this.services, this.refreshes, this.actors]) {
      part.forget(...forgotten);
    }
  }

  /** Returns whether the event only repeats another, and so has no row of its own. */
  #log(event: Logged): boolean {
    const { history, timeline } = this;
    const line = logLine(event, timeline);
    if (line) return history.add(event, line, event.seq <= this.startEnd);
    if (event.type === "plugin") history.extendLastRow(event.name, event.seq);
    if (event.type === "lock") history.extendLastRow(event.label, event.seq);
    if (event.type === "release")
      history.extendLastRow(timeline.locks.get(event.id)?.label, event.seq);
    return true;
  }

  #apply(event: Logged, isRepeat: boolean): void {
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
      case "service": {
        // An app keeps a service's first event after the start. Without that, none was dropped.
        const previous = this.services.statusAt(event.name, Infinity)?.seq ?? 0;
        const followsHole = event.current && previous > this.startEnd && previous < this.#afterHole;
        return this.services.take({ ...event, isRepeat, followsHole });
      }
      case "refresh":
        return this.refreshes.take(event.id, event, isRepeat);
      case "actor":
        return this.#takeActor(event);
      case "lateStart":
        this.isStartingLate = event.isWaiting;
        return;
      case "mount":
      case "unmount":
      case "refused":
        return;
      case "problem":
        return;
      default:
        this.timeline.take(event);
    }
  }

  /** Only an actor's first event has its chart. */
  #takeActor(actor: ActorEntry): void {
    const key = JSON.stringify([actor.service, actor.instance, actor.id]);
    const chart = actor.chart ?? this.actors.latestOf(key)?.chart;
    this.actors.take(key, { ...actor, ...(chart && { chart }) });
  }

  /** The catch-up is over. Its snapshot supplies what a gap left out. */
  #takeSnapshot(snapshot: EventOf<"snapshot">): void {
    const { config, builtIn, waiting, errors, services, actors, at } = snapshot;
    this.config = config;
    this.builtIn = builtIn;
    this.isStartingLate = snapshot.isStartingLate;
    const gap = this.#gap;
    if (!gap) return;
    const states = this.stays.map(({ state }) => state);
    this.services.bridge(gap, services);
    this.timeline.bridge(gap, waiting, states, this.services);
    this.refreshes.dropSilentSince(gap.seq);
    this.actors.dropSilentSince(gap.seq);
    for (const actor of actors) this.#takeActor({ ...actor, seq: this.seq, at });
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
