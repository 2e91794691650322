import { current } from "immer";
import { adopt } from "../../../machines/config/adopt.js";
import { immer, isReplacement } from "../../../machines/config/applyWrite.js";
import { parseKey } from "../../../machines/config/keys.js";
import type { Table } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { ServiceTables } from "../../config/ConfigLoader.js";
import { plainLayer, type Layer } from "../../config/Origins.js";
import { RESERVED_KEYS } from "../../config/reservedKeys.js";
import { applySettings } from "../sources/env/applySettings.js";
import type { Environment } from "../sources/env/Environment.js";
import { KnownKey } from "../sources/env/KnownKey.js";
import { readSecretFiles, secretTarget } from "../sources/env/secretFiles.js";
import { Shape } from "../sources/env/Shape.js";
import type { TextSetting } from "../sources/env/textSettings.js";
import type { Reading } from "../sources/Reading.js";
import type { Acquired } from "./acquire.js";
import { changedParts, type Assembly } from "./Assembly.js";
import type { LoadOptions } from "./LoadOptions.js";
import { checkLocations } from "./locations.js";
import {
  offerVariables,
  warnOfMisspelledVariables,
  warnOfUnreadFile,
} from "./suspects/listedVariables.js";
import type { Validation } from "./suspects/Validation.js";
import { warnOfSuspects } from "./suspects/warnOfSuspects.js";
import { checkReserved, offWithTheirNeeds, pick, validate, validateTable } from "./validate.js";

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
  const { options, store, reading, environment, builtIn, beneath, acquired, services, beginStep } =
    inputs;
  const appShape = Shape.of(options.schema);
  const shape = appShape.withChildren(
    new Map([...services].map(([name, schema]) => [name, Shape.of(schema)])),
  );

  for (const layer of beneath) assembly.merge(layer.data, [layer]);
  assembly.merge(acquired.data, acquired.layers);

  const values = { ...builtIn, ...store.withWrites(assembly.config) };
  const declared = new KnownKey(values, shape.withReserved());
  const names = Object.entries(options.variables?.names ?? {});
  const listedKeys = new Map(names.map(([name, key]) => [name, declared.respell(parseKey(key))]));
  const hints = { shape: shape.withReserved().withKeys([...listedKeys.values()]), builtIn };
  const known = new KnownKey(values, hints.shape);
  const settings = await withSecretFiles(inputs, known);
  const { config, layers, complaints } = await applySettings(assembly.config, settings, hints);
  assembly.replace(config, layers);
  for (const complaint of complaints) assembly.complaints.push(complaint);

  for (const [index, edit] of (options.configEdits ?? []).entries()) {
    beginStep(`configEdits[${index}]${/^[\w$]+$/.test(edit.name) ? ` (${edit.name})` : ""}`);
    await applyEdit(assembly, edit);
  }

  const validations = await applySchemas(assembly, inputs, appShape, shape);
  offerVariables(assembly, listedKeys);
  checkReserved(assembly);
  warnOfMisspelledVariables(environment, inputs.settings, reading);
  warnOfSuspects(assembly, reading, {
    shape,
    known,
    declared,
    environment,
    validations,
    settings: layers,
    envPrefix: options.envPrefix,
    includesNames: acquired.includesNames,
  });
  checkLocations(assembly, reading);
}

/** The settings, with their `_FILE` variables read if the option `files` is on. */
async function withSecretFiles(
  { options, settings, reading, beginStep }: AssemblyInputs,
  known: KnownKey,
): Promise<readonly TextSetting[]> {
  if (options.variables?.files) {
    beginStep("the secret files");
    return readSecretFiles(settings, known, reading);
  }
  return settings.filter((setting) => {
    const target = setting.listedAs ? secretTarget(setting, known) : undefined;
    if (target) warnOfUnreadFile(setting, target, reading);
    return !target;
  });
}

/** The app's schema, and then each service's. */
async function applySchemas(
  assembly: Assembly,
  { options, store, builtIn, isEnvChosen, acquired, services, covered, beginStep }: AssemblyInputs,
  appShape: Shape,
  shape: Shape,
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
    validations.push({ path: [], shape, input, output: assembly.validated });
  }
  const off = offWithTheirNeeds(assembly, store, services);
  for (const [name, schema] of services) {
    if (off.has(name)) continue;
    // Where both declare a table, the service's schema takes the output of the app's.
    if (!schema || (appShape.declares(name) && !assembly.validated)) continue;
    beginStep(`the schema of service ${JSON.stringify(name)}`);
    const wasChecked = covered?.get(name) === schema;
    const result = await validateTable(assembly, store, { name, schema, wasChecked });
    validations.push({ path: [name], shape: shape.child(name), ...result });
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
