import { diff } from "../../../machines/config/diff.js";
import { problemsOf, type AppView } from "../../app/api/AppView.js";
import type { Entry } from "../../app/base/Journal.js";
import type { Masker } from "../../secrets/Masker.js";
import { describeChart } from "./describeChart.js";
import {
  maskActor,
  maskError,
  maskEvent,
  maskLock,
  maskProblem,
  maskService,
  type Detail,
} from "./maskEvent.js";
import { copyJson, putJson } from "./putJson.js";
import type { EventOf, Json, JsonTable, Snapshot, StreamEvent } from "./StreamEvent.js";

/** The events of one app for one observer. It remembers what that observer has been sent. */
export class AppStream {
  readonly #view: AppView;
  readonly #detail: Detail;
  #config: JsonTable = {};
  #name = "";
  #listedKeys = 0;
  #hasSentServiceChart = false;

  constructor(view: AppView, detail: Detail) {
    this.#view = view;
    this.#detail = detail;
  }

  /** What comes first: the charts, the history so far, and the present. */
  open(parent: AppView | undefined): StreamEvent[] {
    const { app, id, name, beganAt, secrets } = this.#view;
    const { masker } = secrets;
    const snapshot = snapshotOf(this.#view, masker);
    this.#config = copyJson(snapshot.config);
    this.#name = name;
    this.#listedKeys = masker.listed.paths.length;

    const about = { name: masker.name(name), ...(parent && { parent: parent.id }) };
    return [
      { type: "app", ...about, chart: describeChart(app.actor.logic), app: id, at: beganAt },
      ...this.#serviceChart(),
      ...this.#history(),
      { ...snapshot, app: id, at: Date.now() },
    ];
  }

  /** The events for an entry that has just been recorded. */
  next(entry: Entry): StreamEvent[] {
    const { name, secrets } = this.#view;
    const event = this.#mask(entry);
    if (event.type === "service") return [...this.#serviceChart(), event];
    if (event.type !== "config") return [event];
    if (name !== this.#name) event.name = secrets.masker.name((this.#name = name));
    if (this.#detail === "values") this.#addNewlyHidden(event);
    return [event];
  }

  #mask({ seq, at, event }: Entry): StreamEvent {
    const { id, secrets } = this.#view;
    return { ...maskEvent(event, secrets.masker, this.#detail), app: id, seq, at };
  }

  /** A write may make values secret that did not change. They are sent again, in their new form only. */
  #addNewlyHidden({ event, changes }: EventOf<"config">): void {
    const { masker } = this.#view.secrets;
    for (const { path, after } of changes) putJson(this.#config, path, after);
    if (event !== "config.load" && masker.listed.paths.length === this.#listedKeys) return;
    this.#listedKeys = masker.listed.paths.length;

    const sent = this.#config;
    this.#config = masker.json(this.#view.context.config) as JsonTable;
    for (const { path, before, after } of diff(sent, this.#config)) {
      if (after === undefined || JSON.stringify(before) === JSON.stringify(after)) continue;
      const value = copyJson(after as Json);
      changes.push({ path: [...path], before: value, after: value });
    }
  }

  /** All that the journal still has, with a `gap` for what it dropped. */
  #history(): StreamEvent[] {
    const { id, journal } = this.#view;
    const entries = journal.latest();
    const start = journal.start().map((entry) => this.#mask(entry));
    const latest = entries.map((entry) => this.#mask(entry));
    const dropped = entries[0] ? entries[0].seq - 1 - start.length : 0;
    if (!dropped) return [...start, ...latest];

    // The journal holds no copy of the config at the gap, so it is found by undoing what followed.
    const config = copyJson(this.#config);
    for (const event of latest.toReversed()) {
      if (event.type !== "config") continue;
      for (const { path, before } of event.changes) putJson(config, path, before);
    }
    return [...start, { type: "gap", dropped, config, app: id, at: latest[0]!.at }, ...latest];
  }

  #serviceChart(): StreamEvent[] {
    const [service] = this.#view.services.values();
    if (!service || this.#hasSentServiceChart) return [];
    this.#hasSentServiceChart = true;
    const chart = describeChart(service.machine);
    return [{ type: "serviceChart", chart, app: this.#view.id, at: service.status.since }];
  }
}

/** How an app stands now, masked. */
function snapshotOf(view: AppView, masker: Masker): Snapshot {
  const { config, context, locks, statePath } = view;
  const services = [...view.services.values()];
  return {
    type: "snapshot",
    state: statePath,
    config: masker.json(context.config) as JsonTable,
    builtIn: masker.json(config.builtIn) as JsonTable,
    waiting: Array.from(locks.held, (lock) => ({ ...maskLock(lock, masker), since: lock.since })),
    errors: context.errors.map((error) => maskError(error, masker)),
    problems: problemsOf(view).map((problem) => maskProblem(problem, masker)),
    services: services.map(({ status }) => maskService(status, masker)),
    actors: services.flatMap(({ actors }) => [...actors]).map((actor) => maskActor(actor, masker)),
    isStartingLate: view.isStartingLate,
  };
}
