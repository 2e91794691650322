import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Table } from "../../machines/config/Table.js";
import type { Complaint } from "./invalidConfig.js";
import type { Layer } from "./Origins.js";

/** The schema of a service's table. An optional service's takes `enabled`, and wraps the service's own. */
export type TableSchema = StandardSchemaV1 & {
  readonly switchable?: {
    readonly schema: StandardSchemaV1 | undefined;
    /** The names in its `needs` and `after`. It is off while any of them is. */
    readonly waitsFor: readonly string[];
  };
};

/** The tables that belong to services, by name, each with its service's schema if it has one. */
export type ServiceTables = ReadonlyMap<string, TableSchema | undefined>;

/** What an app and its services ask of whatever loads its config. */
export interface ConfigLoader {
  /** How many loads after the first were applied, with a change or without, and how many refused. */
  readonly reloads: { readonly applied: number; readonly refused: number };
  /** The name that the app was loaded under, if it has one. */
  readonly applicationName: string | undefined;
  /**
   * Resolves to true once a load has taken these tables into account, which may need one more
   * assembly. Calls that come together share it, and it rejects them all with one error. Resolves
   * to false if the first load failed, which has been reported already, or if the app has ended.
   */
  include(tables: ServiceTables): Promise<boolean>;
}

/** Some layers, lowest first, and their merge. */
export interface Merged {
  config: Table;
  layers: readonly Layer[];
  /** The variables that could not be applied, if they matter to the whole config that is given. */
  complaintsFor?: ((config: Table) => readonly Complaint[]) | undefined;
}

/** What one load supplies to the store. */
export interface Load {
  /** The option `defaults`. */
  defaults: Table;
  files: { data: Table; layers: readonly Layer[] };
  /** Is called again whenever a lower layer changes, since that may give a variable its type. */
  layVariablesAndEdits(beneath: Merged): Merged;
  builtIn: Table;
  /** Whether someone chose the built-in `env`, as with `NODE_ENV`. If not, it is a fallback. */
  isEnvChosen: boolean;
  services: ServiceTables;
  /** The keys under which files list their includes. */
  includesNames: readonly string[];
  /** Whether the app's schema has a top-level key. The loader knows more validators than the store. */
  isDeclared(name: string): boolean;
}
