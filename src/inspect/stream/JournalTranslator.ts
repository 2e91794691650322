import { diff, type Change } from "../../../machines/config/diff.js";
import { readPath } from "../../../machines/config/paths.js";
import { statePath } from "../../../machines/snapshots.js";
import type { Core } from "../../app/Core.js";
import type { Entry, Happening } from "../../app/base/Journal.js";
import { learnSecrets } from "../../app/maskerOf.js";
import { Masker } from "../../secrets/Masker.js";
import { describeChart } from "./describeChart.js";
import { putJson } from "./putJson.js";
import type {
  Bearing,
  ConfigChange,
  Json,
  JsonTable,
  Occurrence,
  StreamEvent,
} from "./StreamEvent.js";

/** Tells one app's journal as masked events. */
export class Narrator {
  readonly #masker: Masker;
  readonly #core: Core;
  #secretKeys: unknown;

  constructor(core: Core, secrets: Set<string>) {
    this.#core = core;
    this.#masker = new Masker(secrets);
    this.#relearn();
  }

  #relearn(): void {
    learnSecrets(this.#core, this.#masker);
    this.#secretKeys = this.#core.context.config.secretKeys;
  }

  /** The chart, the history so far, and the present. */
  catchUp(parent: Core | undefined): StreamEvent[] {
    const { actor, context, journal } = this.#core;
    const chart = describeChart(actor.logic);
    const start = journal.start().map((entry) => this.#tell(entry));
    const entries = journal.latest();
    const latest = entries.map((entry) => this.#tell(entry));
    const dropped = entries[0] ? entries[0].seq - 1 - start.length : 0;
    return [
      this.#stamp({ type: "app", ...(parent && { parent: parent.id }), chart }, context.beganAt),
      ...start,
      ...(dropped ? [this.#gap(dropped, latest)] : []),
      ...latest,
      this.#snapshot(),
    ];
  }

  /** An entry that has just been recorded. */
  live(entry: Entry): StreamEvent {
    const { what } = entry;
    if (what.type !== "config") return this.#tell(entry);
    const { config } = this.#core.context;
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
    return { ...this.#mask(what), app: this.#core.id, seq, at };
  }

  #mask(what: Happening): Occurrence {
    switch (what.type) {
      case "mount":
        return { type: "mount", child: what.child.id };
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
        const { name, ...rest } = what;
        return { ...rest, ...this.#texts({ name }) };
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
    const config = this.#masker.json(this.#core.context.config) as JsonTable;
    for (const event of latest.toReversed()) {
      if (event.type !== "config") continue;
      for (const { path, before } of event.changes) putJson(config, path, before);
    }
    return this.#stamp({ type: "gap", dropped, config }, latest[0]!.at);
  }

  #snapshot(): StreamEvent {
    const { actor, context, locks, reader } = this.#core;
    const waiting = [...locks.held].map(({ id, label, plugin, since }) =>
      this.#texts({ id, label, plugin, since }),
    );
    const snapshot: Bearing = {
      type: "snapshot",
      state: statePath(actor.getSnapshot()),
      config: this.#masker.json(context.config) as JsonTable,
      builtIn: this.#masker.json(reader.builtIn) as JsonTable,
      waiting,
      errors: context.errors.map((error) => this.#error(error)),
    };
    return this.#stamp(snapshot, Date.now());
  }

  #stamp(bearing: Bearing, at: number): StreamEvent {
    return { ...bearing, app: this.#core.id, at };
  }
}
