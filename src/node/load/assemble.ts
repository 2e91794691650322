import { adopt } from "../../../machines/config/adopt.js";
import { beginEdit } from "../../../machines/config/applyWrite.js";
import { diff } from "../../../machines/config/diff.js";
import { isIndex, type Path } from "../../../machines/config/keys.js";
import { merge } from "../../../machines/config/merge.js";
import { nest, readPath } from "../../../machines/config/paths.js";
import { isList, pick, type Table } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { AppSchema, Verdict } from "../../config/AppSchema.js";
import type { Load, Merged, ServiceTables } from "../../config/ConfigLoader.js";
import { plainLayer } from "../../config/Origins.js";
import { RESERVED_KEYS } from "../../config/reservedKeys.js";
import { defaultAt } from "../../config/SchemaPart.js";
import { beneathVariables, type Stack } from "../../config/Stack.js";
import { Writes } from "../../config/Writes.js";
import type { Environment } from "../sources/env/Environment.js";
import { Settings } from "../sources/env/Settings.js";
import type { TextSetting } from "../sources/env/textSettings.js";
import type { Validation } from "../sources/env/unknownKeys.js";
import type { Reading } from "../sources/Reading.js";
import { checkReserved } from "../sources/reservedKeys.js";
import type { Acquired } from "./acquire.js";
import { Assembly, changedParts } from "./Assembly.js";
import { checkLocations } from "./locations.js";
import { servicesThatAreOff, validateTable } from "./validate.js";

interface AssemblyInputs extends Pick<Load, "defaults" | "builtIn" | "isEnvChosen" | "services"> {
  store: AppControl["config"];
  schema: AppSchema | undefined;
  reading: Reading;
  environment: Environment;
  acquired: Acquired;
  /** Environment variables, then overrides. */
  settings: readonly TextSetting[];
  edits: readonly ((draft: Table) => unknown)[];
  /** What `defaults()` had offered before the first load. */
  earlyDefaults: Table;
  /** Values to check as if the program had written them. */
  above: Table | undefined;
  /** The services that the last good load covered. */
  covered: ServiceTables | undefined;
  /** Is told the name of each step that may take long. */
  beginStep: (step: string) => void;
}

export interface Assembled {
  settings: Settings;
  /** Gives the load to the store. That checks it again if the program has written since. */
  apply(): Promise<void> | undefined;
}

type Overlay = (beneath: Merged) => Merged;

/** Makes the layers of one load, and checks them in the app's stack. It throws, or changes nothing yet. */
export async function assemble(inputs: AssemblyInputs): Promise<Assembled> {
  const { store, schema, reading, acquired, above, beginStep } = inputs;
  const { defaults, builtIn, isEnvChosen, services, environment } = inputs;
  const beneath = (layers?: { defaults: Table }): Merged =>
    beneathVariables({
      ...store.stack.lower,
      ...layers,
      schema,
      load: { defaults, files: acquired },
    });
  // An error from here on may quote any of these values.
  let { layers, config } = beneath();
  try {
    beginStep("the variables");
    const given = inputs.settings;
    const settings = await Settings.read({
      given,
      beneath: config,
      schema: schema?.validator,
      services,
      environment,
      reading,
    });
    const overlays = [variablesOverlay(settings, inputs)];
    const layVariablesAndEdits: Overlay = (lower) =>
      overlays.reduce((under, lay) => lay(under), lower);

    for (const [index, edit] of inputs.edits.entries()) {
      beginStep(`configEdits[${index}]${/^[\w$]+$/.test(edit.name) ? ` (${edit.name})` : ""}`);
      // Later defaults are left out, so that an edit sees the same in a reload as in the first load.
      ({ layers, config } = layVariablesAndEdits(beneath({ defaults: inputs.earlyDefaults })));
      overlays.push(await editOverlay(edit, config));
    }

    const load: Load = {
      defaults,
      files: acquired,
      layVariablesAndEdits,
      builtIn,
      isEnvChosen,
      services,
      includesNames: acquired.includesNames,
      isDeclared: (name) => settings.appShape.declares(name),
    };
    const withLoad = (stack: Stack): Stack => stack.with({ load, schema });
    if (store.checked) await store.checked;
    const { version } = store;
    const stack = above
      ? withLoad(store.stack).withWrites([{ path: [], value: above }])
      : withLoad(store.stack);
    ({ layers } = stack.beneathWrites);
    const verdict = await check(stack, settings, inputs);
    return {
      settings,
      apply: () =>
        store.version === version && !store.checked
          ? store.change("config.load", () => stack, verdict)
          : store.change("config.load", withLoad),
    };
  } catch (error) {
    store.noteRefused(layers);
    throw error;
  }
}

/** Runs the app's schema, each service's, and the loader's own rules. One error lists every problem. */
async function check(stack: Stack, settings: Settings, inputs: AssemblyInputs): Promise<Verdict> {
  const { store, schema, reading, services, acquired, covered, beginStep } = inputs;
  const assembly = new Assembly(stack);
  const validations: Validation[] = [];
  if (schema) beginStep("the schema");
  const verdict = await store.check(stack, true);
  const output = verdict.issues ? undefined : verdict.output;
  assembly.addIssues(verdict.issues ?? []);
  if (schema) {
    const reserved = new Set([...RESERVED_KEYS, ...acquired.includesNames, ...services.keys()]);
    validations.push({
      path: [],
      input: pick(stack.merged, (name) => !reserved.has(name)),
      output,
    });
  }

  const config = output ?? stack.merged;
  const off = servicesThatAreOff(config, services);
  for (const [name, tableSchema] of services) {
    // Where both declare a table, the service's schema takes the output of the app's.
    if (!tableSchema || off.has(name) || (settings.appShape.declares(name) && !output)) continue;
    beginStep(`the schema of service ${JSON.stringify(name)}`);
    const passed = covered?.get(name) === tableSchema ? store.stored : undefined;
    validations.push(await validateTable(assembly, { name, schema: tableSchema, config, passed }));
  }

  assembly.addIssues(checkReserved(config));
  const { complaints } = assembly;
  const found = new Set(complaints);
  settings.review({
    config: stack.beneathWrites.config,
    defaults: merge(stack.lower.defaults, [inputs.defaults]),
    validations,
    sourceOf: (path) => assembly.sourceOf(path),
    complaints,
  });
  checkLocations(assembly, reading);
  // `setLayer` has accepted its layer, so a misspelling there must not get a reload refused.
  const reasons = complaints.filter((one) => found.has(one) || one.source?.kind !== "layer");
  if (reasons.length) throw store.refuse(stack, reasons);
  return verdict;
}

function variablesOverlay(settings: Settings, { schema, services }: AssemblyInputs): Overlay {
  /** A variable for one item of an array changes the schema's default, if no layer has the array. */
  function defaultArray({ path }: { path: Path }, beneath: Table): Table[] {
    const key = path.slice(0, [...path, "0"].findIndex(isIndex));
    if (readPath(beneath, key) !== undefined) return [];
    const array =
      defaultAt(schema?.validator, key) ?? defaultAt(services.get(key[0]!), key.slice(1));
    return isList(array) ? [nest(key, adopt(array)) as Table] : [];
  }

  return (beneath) => {
    let { config, layers, complaints } = settings.apply(beneath.config);
    const forItems = [...layers.filter(({ path }) => path.some(isIndex)), ...complaints];
    const arrays = forItems.flatMap((setting) => defaultArray(setting, beneath.config));
    if (arrays.length)
      ({ config, layers, complaints } = settings.apply(merge(beneath.config, arrays, true)));
    // A service that is off needs no settings, until a change switches it on.
    const complaintsFor = (whole: Table): typeof complaints => {
      const off = servicesThatAreOff(whole, services);
      return complaints.filter(
        ({ path: [name, key], isReported }) =>
          !isReported && (!off.has(name!) || key === "enabled"),
      );
    };
    return {
      config,
      layers: [...beneath.layers, ...layers],
      complaintsFor: complaints.length ? complaintsFor : undefined,
    };
  };
}

/** An edit may be async, so it runs once in each load, and what it changed is kept as a layer. */
async function editOverlay(edit: (draft: Table) => unknown, before: Table): Promise<Overlay> {
  const [draft, finish] = beginEdit(before);
  const after = finish(await edit(draft));
  const writes = new Writes();
  for (const { path, after: value } of diff(before, after)) writes.add({ path, value }, before);
  const layer = plainLayer(changedParts(before, after), {
    kind: "edit",
    ...(edit.name && { name: edit.name }),
  });
  return (beneath) => ({
    ...beneath,
    config: writes.layOver(beneath.config),
    layers: [...beneath.layers, layer],
  });
}
