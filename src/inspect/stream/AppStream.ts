import { diff } from "../../../machines/config/diff.js";
import { problemsOf, type AppView } from "../../app/api/AppView.js";
import type { Entry } from "../../app/base/Journal.js";
import type { Masker } from "../../secrets/Masker.js";
import { describeChart } from "./describeChart.js";
import { maskActor, maskError, maskLockTexts, maskProblem, maskService } from "./maskEvent.js";
import { eventOf, replayHistory } from "./replayHistory.js";
import { ShownConfig } from "./ShownConfig.js";
import type { ContextEvent, EventOf, JsonTable, Snapshot, StreamEvent } from "./StreamEvent.js";

/** With `keys`, a live write tells only which keys it changed, which spares masking their values. */
export type Detail = "keys" | "values";

/** The events of one app for one observer. It remembers what that observer has been sent. */
export class AppStream {
  readonly #view: AppView;
  readonly #detail: Detail;
  #shownConfig = new ShownConfig({});
  #name = "";
  #listedKeys = 0;
  #hasSentServiceChart = false;

  constructor(view: AppView, detail: Detail) {
    this.#view = view;
    this.#detail = detail;
  }

  /** What comes first: the charts, the history so far, and the present. */
  open(parent: AppView | undefined): StreamEvent[] {
    const view = this.#view;
    const { app, secrets } = view;
    const { masker } = secrets;
    const snapshot = snapshotOf(view, masker);
    this.#shownConfig = new ShownConfig(snapshot.config);
    this.#name = view.name;
    this.#listedKeys = masker.listed.size;

    const about = { name: masker.name(this.#name), ...(parent && { parent: parent.id }) };
    const chart = describeChart(app.actor.logic);
    return [
      this.#stamp({ type: "app", ...about, chart }, view.beganAt),
      ...this.#serviceChart(),
      ...replayHistory(view, masker, snapshot.config),
      this.#stamp(snapshot, Date.now()),
    ];
  }

  /** The events for an entry that has just been recorded. */
  next(entry: Entry): StreamEvent[] {
    const { masker } = this.#view.secrets;
    const event = eventOf(
      this.#view,
      this.#detail === "keys" ? withoutValues(entry) : entry,
      masker,
    );
    if (event.type === "service") return [...this.#serviceChart(), event];
    if (event.type === "config") this.#addConsequences(event, masker);
    return [event];
  }

  /** A write may rename the app, or make values secret that did not change themselves. */
  #addConsequences(event: EventOf<"config">, masker: Masker): void {
    const { name, context } = this.#view;
    if (name !== this.#name) event.name = masker.name((this.#name = name));
    if (this.#detail === "keys") return;

    this.#shownConfig.apply(event.changes);
    if (event.event !== "config.load" && masker.listed.size === this.#listedKeys) return;
    this.#listedKeys = masker.listed.size;
    const nowHidden = this.#shownConfig.replace(masker.json(context.config) as JsonTable);
    event.changes = event.changes.concat(nowHidden);
  }

  #serviceChart(): StreamEvent[] {
    const [service] = this.#view.services.values();
    if (!service || this.#hasSentServiceChart) return [];
    this.#hasSentServiceChart = true;
    const chart = describeChart(service.machine);
    return [this.#stamp({ type: "serviceChart", chart }, service.status.since)];
  }

  #stamp(event: ContextEvent, at: number): StreamEvent {
    return { ...event, app: this.#view.id, at };
  }
}

function withoutValues(entry: Entry): Entry {
  const { event } = entry;
  if (event.type !== "config") return entry;
  const changes = event.changes
    .flatMap(({ before, after, path }) => diff(before, after, path))
    .map(({ path }) => ({ path, before: undefined, after: null }));
  return { ...entry, event: { ...event, changes } };
}

/** How an app stands now, masked. */
function snapshotOf(view: AppView, masker: Masker): Snapshot {
  const { config, context, locks, services, statePath } = view;
  return {
    type: "snapshot",
    state: statePath,
    config: masker.json(context.config) as JsonTable,
    builtIn: masker.json(config.builtIn) as JsonTable,
    waiting: Array.from(locks.held, (lock) => ({
      id: lock.id,
      ...maskLockTexts(lock, masker),
      since: lock.since,
    })),
    errors: context.errors.map((error) => maskError(error, masker)),
    problems: problemsOf(view).map((problem) => maskProblem(problem, masker)),
    services: Array.from(services.values(), ({ status }) => maskService(status, masker)),
    actors: [...services.values()].flatMap(({ actors }) =>
      Array.from(actors, (actor) => maskActor(actor, masker)),
    ),
    isStartingLate: view.isStartingLate,
  };
}
