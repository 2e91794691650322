import { formatKey, isIndex, type Path } from "../../../machines/config/keys.js";
import { merge } from "../../../machines/config/merge.js";
import { readPath } from "../../../machines/config/paths.js";
import { isEqual } from "../../../machines/config/reuse.js";
import { EMPTY, isList, isTable, own, pick, type Table } from "../../../machines/config/Table.js";
import type { Verdict } from "../../config/AppSchema.js";
import { checkSchema, type SchemaIssue } from "../../config/checkSchema.js";
import type { ServiceTables, TableSchema } from "../../config/ConfigLoader.js";
import type { ConfigStore } from "../../config/ConfigStore.js";
import type { Layer, Source } from "../../config/Origins.js";
import { RESERVED_KEYS } from "../../config/reservedKeys.js";
import type { Stack } from "../../config/Stack.js";
import type { Settings } from "../sources/env/Settings.js";
import type { Validation } from "../sources/env/unknownKeys.js";
import { groupByKey } from "../sources/groupByKey.js";
import type { LoadPass } from "../sources/LoadPass.js";
import { checkReserved } from "../sources/reservedKeys.js";
import { checkLocations } from "./locations.js";

interface CheckInputs {
  store: ConfigStore;
  settings: Settings;
  pass: LoadPass;
  /** The services that the last good load covered. */
  covered: ServiceTables | undefined;
  beginStep: (step: string) => void;
}

/** Runs the app's schema, each service's, and the loader's own rules. One error lists every problem. */
export async function checkLoad(stack: Stack, inputs: CheckInputs): Promise<Verdict> {
  const { store, settings, pass, covered, beginStep } = inputs;
  const { merged, lower, beneathWrites } = stack;
  const { services, includesNames, defaults } = lower.load!;
  const sourceOf = sourceFinder(stack);
  const complaints = [...(beneathWrites.complaintsFor?.(merged) ?? [])];
  const validations: Validation[] = [];

  /** A key whose variable or override was refused already needs no second complaint. */
  function addIssues(issues: readonly SchemaIssue[]): void {
    const faulted = new Set(complaints.map(({ key }) => key));
    for (const { path, message, isUnknownKey } of issues) {
      const key = formatKey(path);
      if (isUnknownKey || !faulted.has(key))
        complaints.push({ key, message, source: sourceOf(path) });
    }
  }

  if (lower.schema) beginStep("the schema");
  const verdict = await store.check(stack, true);
  const output = verdict.issues ? undefined : verdict.output;
  addIssues(verdict.issues ?? []);
  if (lower.schema) {
    const reserved = new Set([...RESERVED_KEYS, ...includesNames, ...services.keys()]);
    validations.push({ path: [], input: pick(merged, (name) => !reserved.has(name)), output });
  }

  const config = output ?? merged;
  const off = servicesThatAreOff(config, services);
  for (const [name, schema] of services) {
    // Where both declare a table, the service's schema takes the output of the app's.
    if (!schema || off.has(name) || (settings.appShape.declares(name) && !output)) continue;
    beginStep(`the schema of service ${JSON.stringify(name)}`);
    const input = own(config, name) ?? EMPTY;
    const result = await checkSchema(schema, input);
    validations.push({ path: [name], input, output: result.issues ? undefined : result.value });
    if (!result.issues) continue;
    // The program may have written a bad value since the table passed. That is no reason to refuse
    // a load that leaves the table as it is.
    if (covered?.get(name) === schema && isEqual(input, own(store.stored, name) ?? EMPTY)) continue;
    addIssues(result.issues.map((issue) => ({ ...issue, path: [name, ...issue.path] })));
  }

  addIssues(checkReserved(config));
  const found = new Set(complaints);
  settings.review({
    config: beneathWrites.config,
    defaults: merge(lower.defaults, [defaults]),
    validations,
    sourceOf,
    complaints,
  });
  checkLocations(merged, sourceOf, pass);
  // `setLayer` has accepted its layer, so a misspelling there must not get a reload refused.
  const reasons = complaints.filter((one) => found.has(one) || one.source?.kind !== "layer");
  if (reasons.length) throw store.refuse(stack, reasons);
  return verdict;
}

/** The optional services that are switched off, and those that wait for one of them. */
export function servicesThatAreOff(config: Table, services: ServiceTables): Set<string> {
  const switchOf = (name: string): TableSchema["switchable"] => services.get(name)?.switchable;
  const optional = [...services.keys()].filter(switchOf);
  const usersOf = groupByKey(optional, (name) => switchOf(name)!.waitsFor);
  const off = new Set(optional.filter((name) => own(own(config, name), "enabled") === false));
  for (const name of off) for (const user of usersOf.get(name) ?? []) off.add(user);
  return off;
}

/** Returns a function that tells where the value at a path came from, or else the nearest table above it. */
function sourceFinder({
  merged,
  writes,
  beneathWrites,
}: Stack): (path: Path) => Source | undefined {
  // Each variable is a layer, so asking every layer about thousands of refused variables would be
  // quadratic. This has, for each table that was asked about, the layers that set each of its keys.
  const tables = new Map<string, Map<string, Layer[]>>();

  /** Latest first. */
  function layersAt(path: Path): Layer[] {
    if (!path.length) return beneathWrites.layers.toReversed();
    const above = path.slice(0, -1);
    const key = formatKey(above);
    if (!tables.has(key))
      tables.set(
        key,
        groupByKey(layersAt(above), ({ data }) => namesIn(readPath(data, above))),
      );
    return tables.get(key)!.get(path.at(-1)!) ?? [];
  }

  return (path) => {
    // A layer may have had a value that a later one took away.
    const depth = path.findLastIndex(
      (_, at) => readPath(merged, path.slice(0, at + 1)) !== undefined,
    );
    if (depth < 0) return undefined;
    const nearest = path.slice(0, depth + 1);
    if (writes.nearest(nearest).node.hides) return { kind: "runtime" };
    const sources = layersAt(nearest).map((layer) => layer.sourceOf(nearest));
    // A key that a table lacks belongs in its file, whichever variable last set a neighbour.
    const isLacking = nearest.length < path.length && !nearest.some(isIndex);
    return sources.find(({ kind }) => isLacking && kind === "file") ?? sources[0];
  };
}

function namesIn(value: unknown): string[] {
  const names = isTable(value) || isList(value) ? Object.keys(value) : [];
  return names.filter((name) => own(value, name) !== undefined);
}
