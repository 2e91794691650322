import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Problem } from "../../../machines/AppcoreError.js";
import { formatKey, parseKey } from "../../../machines/config/keys.js";
import { EMPTY, own } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { checkSchema } from "../../config/checkSchema.js";
import { invalidConfig } from "../../config/invalidConfig.js";
import { withoutSwitch } from "../define/optional.js";
import type { Runner } from "./Runner.js";

/** A service's table as it is now. An absent table is an empty one. */
export function tableOf({ control, definition }: Runner): unknown {
  const table = control.config.read([definition.name]) ?? EMPTY;
  return definition.optional ? withoutSwitch(table) : table;
}

/** What a schema makes of a service's table. Rejects with every problem, each with its source. */
export async function readConfig(
  { config, secrets }: AppControl,
  name: string,
  schema: StandardSchemaV1,
  table: unknown,
): Promise<unknown> {
  const result = await checkSchema(schema, table);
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
  readonly #refusals = new Map<string, { error: unknown }>();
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
      this.#refusals.set(name, { error });
      this.remove(name);
    }
    this.#loading = undefined;
  }

  #hasBegun(name: string): boolean {
    return this.#accepted.has(name) || this.#control.services.get(name)!.status.attempt > 0;
  }
}
