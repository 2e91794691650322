import { diff, type Change } from "../../../machines/config/diff.js";
import { readPath } from "../../../machines/config/paths.js";
import type { AppView } from "../../app/api/AppView.js";
import type { Happening } from "../../app/base/Happening.js";
import type { Entry } from "../../app/base/Journal.js";
import type { ServiceStatus } from "../../app/base/ServiceStatus.js";
import { Masker } from "../../secrets/Masker.js";
import { describeChart } from "./describeChart.js";
import { putJson } from "./putJson.js";
import type {
  ConfigChange,
  Json,
  JsonTable,
  Occurrence,
  Orientation,
  ShownService,
  StreamEvent,
} from "./StreamEvent.js";

/** Tells one app's journal as masked events. */
export class JournalTranslator {
  readonly #masker: Masker;
  readonly #view: AppView;
  #secretKeys: unknown;
  #name: string | undefined;
  #hasToldServiceChart = false;

  constructor(view: AppView, secrets: Set<string>) {
    this.#view = view;
    this.#masker = new Masker(secrets);
    this.#relearn();
  }

  #relearn(): void {
    this.#view.secrets.teach(this.#masker);
    this.#secretKeys = this.#view.context.config.secretKeys;
  }

  /** The chart, the history so far, and the present. */
  catchUp(parent: AppView | undefined): StreamEvent[] {
    const { app, context, journal } = this.#view;
    const chart = describeChart(app.actor.logic);
    const name = this.#masker.name((this.#name = this.#view.name));
    const start = journal.start().map((entry) => this.#tell(entry));
    const entries = journal.latest();
    const latest = entries.map((entry) => this.#tell(entry));
    const dropped = entries[0] ? entries[0].seq - 1 - start.length : 0;
    return [
      this.#stamp(
        { type: "app", name, ...(parent && { parent: parent.id }), chart },
        context.beganAt,
      ),
      ...this.#serviceChart(),
      ...start,
      ...(dropped ? [this.#gap(dropped, latest)] : []),
      ...latest,
      this.#snapshot(),
    ];
  }

  /** An entry that has just been recorded. */
  live(entry: Entry): StreamEvent[] {
    const { what } = entry;
    if (what.type === "service") return [...this.#serviceChart(), this.#tell(entry)];
    if (what.type !== "config") return [this.#tell(entry)];
    const event = this.#tellWrite(entry, what);
    if (this.#name === this.#view.name) return [event];
    return [Object.assign(event, { name: this.#masker.name((this.#name = this.#view.name)) })];
  }

  #serviceChart(): StreamEvent[] {
    const [service] = this.#view.services.values();
    if (!service || this.#hasToldServiceChart) return [];
    this.#hasToldServiceChart = true;
    const chart = describeChart(service.machine);
    return [this.#stamp({ type: "serviceChart", chart }, service.status.since)];
  }

  #tellWrite(entry: Entry, what: Happening & { type: "config" }): StreamEvent {
    const { config } = this.#view.context;
    if (config.secretKeys === this.#secretKeys && what.event !== "config.load") {
      for (const { after, path } of what.changes) this.#masker.learn(after, path);
      return this.#tell(entry);
    }

    // A new `secretKeys` changes how values look that did not change themselves.
    const shown = this.#masker.json(config);
    this.#relearn();
    const hidden = diff(shown, this.#masker.json(config))
      .filter(({ before, after }) => JSON.stringify(before) !== JSON.stringify(after))
      .map(({ path }) => ({ path, before: readPath(config, path), after: readPath(config, path) }));
    const event = this.#tell(entry);
    if (event.type === "config")
      event.changes.push(...hidden.map((change) => this.#change(change)));
    return event;
  }

  #tell({ seq, at, what }: Entry): StreamEvent {
    return { ...this.#mask(what), app: this.#view.id, seq, at };
  }

  #mask(what: Happening): Occurrence {
    switch (what.type) {
      case "refused":
        return { type: "refused", error: this.#error(what.error) };
      case "service": {
        const { cause, current, state } = what;
        const withConfig = state === "starting" || cause === "takeover";
        return { type: "service", cause, current, ...this.#service(what, withConfig) };
      }
      case "config": {
        const changes = what.changes.flatMap(({ before, after, path }) =>
          diff(before, after, path),
        );
        return {
          type: "config",
          event: what.event,
          changes: changes.map((change) => this.#change(change)),
          ...(what.builtIn && { builtIn: this.#masker.json(what.builtIn) as JsonTable }),
        };
      }
      case "error":
        return {
          type: "error",
          error: this.#error(what.error),
          ...this.#texts({ plugin: what.plugin }),
        };
      case "plugin": {
        const { name, needs, isService, blockedBy, ...rest } = what;
        const names = (list: readonly string[]) => list.map((one) => this.#masker.name(one));
        return {
          ...rest,
          ...this.#texts({ name }),
          ...(needs && { needs: names(needs) }),
          ...(isService && { service: true }),
          ...(blockedBy && { blockedBy: names(blockedBy) }),
        };
      }
      case "lock": {
        const { label, plugin, pluginId, ...rest } = what;
        return { ...rest, ...this.#texts({ label, plugin }), ...(pluginId && { pluginId }) };
      }
      default:
        return what;
    }
  }

  /** Masks the names among some fields, and drops those that are undefined. A label may quote data. */
  #texts<Fields extends { label?: string; plugin?: string | undefined; name?: string | undefined }>(
    fields: Fields,
  ): { [Name in keyof Fields]: Fields[Name] & {} } {
    const { label, plugin } = fields;
    const quoting = label !== undefined && label !== plugin && { label: this.#masker.text(label) };
    return this.#masker.json({ ...fields, ...quoting }) as never;
  }

  #service(status: ServiceStatus, withConfig: boolean): ShownService {
    const { name, instance, state, since, attempt, attempts, stale, table } = status;
    return {
      name: this.#masker.name(name),
      ...{ instance, state, since, attempt, stale },
      ...(Number.isFinite(attempts) && { attempts }),
      checks: status.checks.map(({ error, ...check }) => ({
        ...check,
        ...(check.result === "failed" && { error: this.#error(error) }),
      })),
      ...(withConfig &&
        table !== undefined && { config: this.#masker.json(table, [name]) as Json }),
      ...("error" in status && { error: this.#error(status.error) }),
    };
  }

  #error(error: unknown): Json {
    return (error === undefined ? "undefined" : this.#masker.report(error)) as Json;
  }

  #change({ path, before, after }: Change): ConfigChange {
    return {
      path: path.map((part) => this.#masker.key(part)),
      ...(before !== undefined && { before: this.#masker.json(before, path) as Json }),
      ...(after !== undefined && { after: this.#masker.json(after, path) as Json }),
    };
  }

  /** The journal holds no copy of the config at the gap, so it is found by undoing what followed. */
  #gap(dropped: number, latest: StreamEvent[]): StreamEvent {
    const config = this.#masker.json(this.#view.context.config) as JsonTable;
    for (const event of latest.toReversed()) {
      if (event.type !== "config") continue;
      for (const { path, before } of event.changes) putJson(config, path, before);
    }
    return this.#stamp({ type: "gap", dropped, config }, latest[0]!.at);
  }

  #snapshot(): StreamEvent {
    const { config, context, locks, services, statePath } = this.#view;
    const waiting = [...locks.held].map(({ id, label, plugin, since }) =>
      this.#texts({ id, label, plugin, since }),
    );
    const snapshot: Orientation = {
      type: "snapshot",
      state: statePath,
      config: this.#masker.json(context.config) as JsonTable,
      builtIn: this.#masker.json(config.builtIn) as JsonTable,
      waiting,
      errors: context.errors.map((error) => this.#error(error)),
      services: Array.from(services.values(), ({ status }) => this.#service(status, true)),
    };
    return this.#stamp(snapshot, Date.now());
  }

  #stamp(orientation: Orientation, at: number): StreamEvent {
    return { ...orientation, app: this.#view.id, at };
  }
}
