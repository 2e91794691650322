import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Problem } from "../../../machines/AppcoreError.js";
import { adopt } from "../../../machines/config/adopt.js";
import { formatKey, parseKey } from "../../../machines/config/keys.js";
import { EMPTY, own } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { Deadline, type Limit } from "../../app/base/Deadline.js";
import { unfinished } from "../../app/shutdown/StopWaits.js";
import type { Work } from "../ChartRunner.js";
import { checkSchema, type SchemaResult } from "../../config/checkSchema.js";
import { invalidConfig } from "../../config/invalidConfig.js";
import { withoutSwitch } from "../define/optional.js";
import type { Runtime } from "./Runtime.js";

/** A service's table as it is now. An absent table is an empty one. */
export function tableOf({ control, definition }: Runtime): unknown {
  const table = control.config.read([definition.name]) ?? EMPTY;
  return definition.optional ? withoutSwitch(table) : table;
}

/** Whether a table is equal to the one that the service has now. */
export function isLatestTable(runtime: Runtime, table: unknown): boolean {
  const latest = tableOf(runtime);
  return table === latest || Object.is(adopt(latest, table), table);
}

export function isInvalidTable(error: unknown): boolean {
  return own(error, "code") === "APPCORE_INVALID_CONFIG";
}

/**
 * What a service's schema makes of a table. Rejects with every problem, each with its source, or
 * when an async schema has passed the limit.
 */
export async function readConfig(
  runtime: Runtime,
  table: unknown,
  limit: Limit | undefined,
  work: Work,
): Promise<unknown> {
  const { background, config, secrets } = runtime.control;
  const { name, tableSchema } = runtime.definition;
  const result = await new Promise<SchemaResult>((resolve, reject) => {
    const deadline = new Deadline(background, limit, (passed) =>
      reject(unfinished(`The schema of ${runtime.describe()}`, passed)),
    );
    const cancel = (work.onCancel = () => deadline.cancel());
    void checkSchema(tableSchema!, table).then(resolve, reject).then(cancel);
  });
  if (!result.issues) return result.value;
  const complaints = result.issues.map(({ path, message }) => ({
    key: formatKey([name, ...path]),
    message,
    source: config.explain([name, ...path]).source ?? config.explain([name]).source,
  }));
  throw invalidConfig(complaints, secrets.masker);
}

/** What the loader made of a service's table. `unloaded` means that the app has no config at all. */
type Verdict = "accepted" | "unloaded" | { error: unknown };

/** Has the loader look after the tables of an app's services. */
export class LoadedTables {
  readonly #control: AppControl;
  readonly #tables = new Map<string, StandardSchemaV1 | undefined>();
  readonly #refusals = new Map<string, { error: unknown; isOutdated: boolean }>();
  readonly #accepted = new Set<string>();
  /** The loader's answer for the tables as they are now, which all their services share. */
  #loading: Promise<boolean> | undefined;

  constructor(control: AppControl) {
    this.#control = control;
  }

  add(name: string, schema: StandardSchemaV1 | undefined): void {
    if (this.#tables.has(name)) return;
    this.#tables.set(name, schema);
    this.#refusals.delete(name);
    this.#loading = undefined;
  }

  /** The table of a service that will never start must not get later reloads refused. */
  remove(name: string): void {
    this.#tables.delete(name);
    this.#accepted.delete(name);
  }

  /** A service's table has changed, or a load has succeeded. Returns whether the table had been refused. */
  outdateRefusal(name: string): boolean {
    const refusal = this.#refusals.get(name);
    if (refusal) refusal.isOutdated = true;
    return refusal !== undefined;
  }

  isRefusalOutdated(name: string): boolean {
    return this.#refusals.get(name)?.isOutdated ?? false;
  }

  /** Resolves once a load has taken the service's table into account. The app must have a loader. */
  async verdictOn(name: string): Promise<Verdict> {
    if (this.#accepted.has(name)) return "accepted";
    while (!this.#refusals.has(name)) {
      const loading = (this.#loading ??= this.#control.loader!.include(this.#tables));
      try {
        if (!(await loading)) return "unloaded";
        this.#accepted.add(name);
        return "accepted";
      } catch (error) {
        if (this.#loading === loading) this.#refuse(error);
      }
    }
    return this.#refusals.get(name)!;
  }

  /** A running app goes on, so there only the services that the error names are refused. */
  #refuse(error: unknown): void {
    const problems = (own(error, "problems") ?? []) as readonly Problem[];
    const named = problems.flatMap(({ key }) => (key ? parseKey(key).slice(0, 1) : []));
    const atFault = named.filter((name) => this.#tables.has(name) && !this.#hasBegun(name));
    const isNarrow = this.#control.state === "running" && atFault.length > 0;
    for (const name of isNarrow ? atFault : [...this.#tables.keys()]) {
      if (this.#hasBegun(name)) continue;
      // A load that hung, as on a schema, may answer the next time.
      this.#refusals.set(name, { error, isOutdated: own(error, "code") === "APPCORE_TIMEOUT" });
      this.remove(name);
    }
    this.#loading = undefined;
  }

  #hasBegun(name: string): boolean {
    return this.#accepted.has(name) || this.#control.services.get(name)!.status.attempt > 0;
  }
}
