import { current } from "immer";
import { adopt } from "../../../machines/config/adopt.js";
import { immer, isReplacement } from "../../../machines/config/applyWrite.js";
import type { Table } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { ServiceTables } from "../../config/ConfigLoader.js";
import { plainLayer, type Layer } from "../../config/Origins.js";
import { RESERVED_KEYS } from "../../config/reservedKeys.js";
import type { Environment } from "../sources/env/Environment.js";
import { Settings } from "../sources/env/Settings.js";
import type { Shape } from "../sources/env/Shape.js";
import type { TextSetting } from "../sources/env/textSettings.js";
import type { Validation } from "../sources/env/unknownKeys.js";
import { checkReserved } from "../sources/reservedKeys.js";
import type { Reading } from "../sources/Reading.js";
import type { Acquired } from "./acquire.js";
import { changedParts, type Assembly } from "./Assembly.js";
import type { LoadOptions } from "./LoadOptions.js";
import { checkLocations } from "./locations.js";
import { offWithTheirNeeds, pick, validate, validateTable } from "./validate.js";

interface AssemblyInputs {
  options: LoadOptions;
  store: AppControl["config"];
  reading: Reading;
  environment: Environment;
  builtIn: Table;
  isEnvChosen: boolean;
  /** What lies beneath the files: the `defaults` option, then what the app held. */
  beneath: readonly Layer[];
  acquired: Acquired;
  /** Environment variables, then overrides. */
  settings: readonly TextSetting[];
  services: ServiceTables;
  /** The services that the last good load covered. */
  covered: ServiceTables | undefined;
  /** Is told the name of each step that may take long. */
  beginStep: (step: string) => void;
}

/** The order of precedence, lowest first. It changes no app, and leaves complaints in `assembly`. */
export async function assemble(assembly: Assembly, inputs: AssemblyInputs): Promise<void> {
  const { options, reading, environment, beneath, acquired, services, beginStep } = inputs;
  for (const layer of beneath) assembly.merge(layer.data, [layer]);
  assembly.merge(acquired.data, acquired.layers);

  beginStep("the variables");
  const { settings: given } = inputs;
  const { schema } = options;
  const settings = await Settings.read({
    given,
    beneath: assembly.config,
    schema,
    services,
    environment,
    reading,
  });
  const { config, layers, complaints } = settings.apply(assembly.config);
  assembly.replace(config, layers);
  for (const complaint of complaints) assembly.complaints.push(complaint);

  for (const [index, edit] of (options.configEdits ?? []).entries()) {
    beginStep(`configEdits[${index}]${/^[\w$]+$/.test(edit.name) ? ` (${edit.name})` : ""}`);
    await applyEdit(assembly, edit);
  }

  const validations = await applySchemas(assembly, inputs, settings.appShape);
  const faulted = assembly.faulted();
  for (const { path, message } of checkReserved(assembly.result)) {
    if (!faulted.has(path.join("."))) assembly.complain(path, message);
  }
  settings.review({
    config: assembly.config,
    defaults: beneath[0]!.data,
    validations,
    sourceOf: (path) => assembly.sourceOf(path),
    complaints: assembly.complaints,
  });
  checkLocations(assembly, reading);
}

/** The app's schema, and then each service's. */
async function applySchemas(
  assembly: Assembly,
  { options, store, builtIn, isEnvChosen, acquired, services, covered, beginStep }: AssemblyInputs,
  appShape: Shape,
): Promise<Validation[]> {
  const validations: Validation[] = [];
  if (options.schema) {
    const reserved = new Set([...RESERVED_KEYS, ...acquired.includesNames, ...services.keys()]);
    const switchable = [...services].flatMap(([name, schema]) =>
      schema?.switchable ? [name] : [],
    );
    beginStep("the schema");
    await validate(assembly, options.schema, {
      shape: appShape,
      reserved,
      switchable,
      builtIn,
      isEnvChosen,
    });
    const input = pick(assembly.config, (name) => !reserved.has(name));
    validations.push({ path: [], input, output: assembly.validated });
  }
  const off = offWithTheirNeeds(assembly, store, services);
  for (const [name, schema] of services) {
    if (off.has(name)) continue;
    // Where both declare a table, the service's schema takes the output of the app's.
    if (!schema || (appShape.declares(name) && !assembly.validated)) continue;
    beginStep(`the schema of service ${JSON.stringify(name)}`);
    const wasChecked = covered?.get(name) === schema;
    const result = await validateTable(assembly, store, { name, schema, wasChecked });
    validations.push({ path: [name], ...result });
  }
  return validations;
}

async function applyEdit(assembly: Assembly, edit: (draft: Table) => unknown): Promise<void> {
  const before = assembly.config;
  const draft = immer.createDraft(before);
  const returned = await edit(draft);
  const after = adopt(isReplacement(returned, draft, before) ? returned : current(draft), before);
  const source = { kind: "edit", ...(edit.name && { name: edit.name }) } as const;
  assembly.replace(after, [plainLayer(changedParts(before, after), source)]);
}
