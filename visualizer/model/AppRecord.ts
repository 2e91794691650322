import { nextErrors } from "../../machines/nextErrors.js";
import type { Chart } from "../../src/inspect/stream/describeChart.js";
import type { EventOf, JsonTable, StreamEvent } from "../../src/inspect/stream/StreamEvent.js";
import { logLine, type Logged, type ProblemEntry } from "./logLine.js";
import { ServiceLog } from "./ServiceLog.js";
import type { Gap, Moment } from "./time.js";
import { Timeline, workIn, type LockSpan } from "./Timeline.js";
import { Tracks } from "./Tracks.js";

/** One stay in a state. Every stay but the first has the transition that began it. */
export interface Stay extends Moment {
  state: string;
  via?: EventOf<"transition">;
}

export interface ErrorRecord {
  error?: unknown;
  seq: number;
  /** Unknown for an error that came in a gap. */
  at?: number | undefined;
  plugin?: string | undefined;
}

/** One row of the log. Selecting it shows the app as it was just after the entry `until`. */
export type LogEntry = Logged & { text: string; until: number };

export type ActorEntry = Omit<EventOf<"actor">, "type" | "app">;

/** What the stream has told of one app. */
export class AppRecord {
  readonly id: string;
  readonly parent: string | undefined;
  readonly chart: Chart;
  readonly beganAt: number;
  readonly log: LogEntry[] = [];
  /** No config is stored. That of any moment is replayed from these. */
  readonly writes: Extract<Logged, { type: "config" | "gap" }>[] = [];
  readonly timeline = new Timeline();
  readonly services = new ServiceLog();
  readonly problems = new Tracks<ProblemEntry>(({ id }) => id);
  readonly refreshes = new Tracks<EventOf<"refresh">>(({ id }) => id);
  readonly actors = new Tracks<ActorEntry>(actorKey);
  readonly stays: Stay[];
  name: string;
  serviceChart: Chart | undefined;
  errors: readonly ErrorRecord[] = [];
  builtIn: JsonTable = {};
  /** The `seq` of the latest entry. */
  seq = 0;
  /** Whether `run` waits for plugins that came late. */
  isStartingLate = false;
  gap: Gap | undefined;
  /** The latest entry before any that was dropped. */
  #unbrokenUntil: Moment;

  constructor({ app, name, parent, chart, at }: EventOf<"app">) {
    this.id = app;
    this.name = name;
    this.parent = parent;
    this.chart = chart;
    this.beganAt = at;
    this.stays = [{ state: "startup", seq: 0, at }];
    this.#unbrokenUntil = { seq: 0, at };
  }

  get state(): string {
    return this.stays.at(-1)!.state;
  }

  /** The first stay after the start. */
  get startEnd(): Stay | undefined {
    return this.stays.find(({ state }) => state !== "startup" && state !== "ready");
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

  /** The problems that the app had just after the entry `seq`. */
  problemsAt(seq: number): ProblemEntry[] {
    return this.problems.latestAt(seq).filter(({ change }) => change !== "end");
  }

  /** What the app was waiting for just after the entry `seq`, longest first. */
  waitsAt(seq: number): LockSpan[] {
    const waits = this.timeline.heldAt(seq);
    const stay = this.stayAt(seq);
    if (stay.state === "draining") waits.push({ label: "lifecycle.drainDelay", from: stay });
    if (stay.state === "stopping" || stay.state === "fail.rollingBack") {
      // A plugin's `stop` takes no lock, but a shutdown waits for it all the same.
      for (const plugin of this.timeline.plugins.values()) {
        const stop = workIn(plugin, "stopping", seq);
        if (stop && !stop.to) waits.push({ ...stop, label: "stop()", plugin: plugin.name });
      }
    }
    return waits.sort((a, b) => a.from.at - b.from.at);
  }

  /** The last error of a plugin up to `seq`: an error of the app, or one that a service kept to itself. */
  latestError(name: string, seq: number): ErrorRecord | undefined {
    const ofApp = this.errors.findLast((record) => record.plugin === name && record.seq <= seq);
    const entries = this.services.knownAt(name, seq).filter((entry) => "error" in entry);
    // Later entries repeat the error, so only the entry of the failure itself has the true time.
    const undated = entries[0] && { ...entries[0], at: undefined };
    const ofService = entries.findLast(({ consequence }) => consequence) ?? undated;
    return ofApp && ofApp.seq > (ofService?.seq ?? 0) ? ofApp : ofService;
  }

  take(event: Exclude<StreamEvent, { type: "app" }>): void {
    if (event.type === "snapshot") return this.#takeSnapshot(event);
    if (event.type === "serviceChart") return void (this.serviceChart = event.chart);
    const logged: Logged = event.type === "gap" ? { ...event, seq: this.seq + 0.5 } : event;
    const { seq, at } = logged;
    if (seq === this.#unbrokenUntil.seq + 1) this.#unbrokenUntil = { seq, at };
    this.seq = seq;
    const text = logLine(logged, this);
    this.#apply(logged);
    if (text !== undefined) return void this.log.push({ ...logged, text, until: seq });

    // An event without a row may complete what the last row says of a plugin.
    const last = this.log.at(-1);
    const plugin = this.#pluginOf(logged);
    if (plugin && last?.until === seq - 1 && plugin === this.#pluginOf(last)) last.until = seq;
  }

  #pluginOf(event: Logged): string | undefined {
    if (event.type === "plugin" || event.type === "service") return event.name;
    if (event.type === "error") return event.plugin;
    const isLock = event.type === "lock" || event.type === "release";
    return isLock ? this.timeline.locks.get(event.id)?.label : undefined;
  }

  #apply(event: Logged): void {
    const { seq, at } = event;
    switch (event.type) {
      case "transition":
        this.stays.push({ state: event.to, via: event, seq, at });
        return;
      case "config":
        this.writes.push(event);
        this.builtIn = event.builtIn ?? this.builtIn;
        this.name = event.name ?? this.name;
        return;
      case "error":
        this.errors = nextErrors(this.errors, event);
        return;
      case "gap":
        this.writes.push(event);
        this.gap = { from: this.#unbrokenUntil, to: { seq, at } };
        return;
      case "problem":
        return this.#takeProblem(event);
      case "service":
        return this.services.take(event);
      case "refresh":
        return this.refreshes.take(event);
      case "actor": {
        // Only an actor's first event has its chart.
        const chart = event.chart ?? this.actors.entriesUpTo(actorKey(event), seq).at(-1)?.chart;
        return this.actors.take({ ...event, ...(chart && { chart }) });
      }
      case "lateStart":
        this.isStartingLate = event.isWaiting;
        return;
      case "plugin":
      case "lock":
      case "release":
        return this.timeline.take(event);
    }
  }

  #takeProblem({ problem, change, seq, at }: EventOf<"problem">): void {
    const { gap, problems } = this;
    const latest = problems.entriesUpTo(problem.id, seq).at(-1);
    // A problem that goes on or ends after the gap was there at the gap's end.
    if (gap && change !== "begin" && (latest?.seq ?? 0) < gap.to.seq) {
      problems.take({ ...problem, ...gap.to });
    }
    problems.take({ ...problem, change, seq, at });
  }

  /** The catch-up is over. After a gap, only its snapshot tells how things stand. */
  #takeSnapshot(snapshot: EventOf<"snapshot">): void {
    const { builtIn, waiting, errors, problems, services, actors, at } = snapshot;
    const { gap, seq } = this;
    this.builtIn = builtIn;
    this.isStartingLate = snapshot.isStartingLate;
    if (!gap) return;

    const inUse = services.map((one) => ({ ...one, cause: "state" as const, current: true }));
    this.services.resume(gap, inUse, { seq, at });
    this.problems.resume(gap, problems, { seq, at });
    this.actors.resume(gap, actors, { seq, at });
    this.refreshes.resume(gap, [], { seq, at });
    const { state } = this.stayAt(gap.to.seq);
    this.timeline.resume(gap, waiting, state.startsWith("stop") || state.startsWith("fail"));
    const early = this.errors.filter((error) => error.seq < gap.to.seq).length;
    const late = this.errors.length - early;
    const unseen = errors.slice(early, Math.max(early, errors.length - late));
    const undated = unseen.map((error) => ({ error, seq: gap.to.seq }));
    this.errors = this.errors.toSpliced(early, 0, ...undated);
  }
}

function actorKey({ service, instance, id }: ActorEntry): string {
  return JSON.stringify([service, instance, id]);
}
