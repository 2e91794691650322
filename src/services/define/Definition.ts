import type { StandardSchemaV1 } from "@standard-schema/spec";
import { own } from "../../../machines/config/Table.js";
import type { Listener } from "../../app/base/Emitter.js";
import type { TableSchema } from "../../config/ConfigLoader.js";

export interface Retry {
  attempts: number;
  delay: number;
  maxDelay: number;
  when: Listener | undefined;
}

/** What `defineService` was given, checked and with its defaults. */
export interface Definition {
  readonly name: string;
  readonly needs: readonly (readonly [alias: string, need: Definition])[];
  readonly follows: Definition["needs"];
  readonly wants: Definition["needs"];
  readonly after: readonly string[];
  /** The names in `needs`, `follows` and `after`, each once. */
  readonly waitsFor: readonly string[];
  readonly schema: StandardSchemaV1 | undefined;
  /** What its table must pass. For an optional service that is more than `schema`. */
  readonly tableSchema: TableSchema | undefined;
  readonly retry: Retry;
  readonly timeout: number | undefined;
  /** Undefined if the app's applies, and 0 for none. */
  readonly stopTimeout: number | undefined;
  readonly replaceAfter: number | undefined;
  readonly optional: boolean;
  readonly refreshable: boolean;
  readonly start: Listener;
  /** For an override, the service whose place it takes. */
  readonly original?: Definition;
}

/** A registered symbol, so that the ESM and CommonJS copies accept each other's services. */
export const DEFINITION = /* @__PURE__ */ Symbol.for("appcore.service");

/** The definition behind a service, or undefined for any other value. */
export function definitionOf(service: unknown): Definition | undefined {
  return own(service, DEFINITION) as Definition | undefined;
}

/** Whether two definitions stand for one service, as an override and its original do. */
export function isSameService(one: Definition, other: Definition): boolean {
  return (one.original ?? one) === (other.original ?? other);
}
