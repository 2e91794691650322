import { current } from "immer";
import { adopt } from "../../../machines/config/adopt.js";
import { immer, isReplacement } from "../../../machines/config/applyWrite.js";
import type { Table } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import type { ServiceTables } from "../../config/ConfigLoader.js";
import { plainLayer, type Layer } from "../../config/Origins.js";
import { RESERVED_KEYS } from "../../config/reservedKeys.js";
import { applySettings } from "../sources/env/applySettings.js";
import { Shape } from "../sources/env/Shape.js";
import type { TextSetting } from "../sources/env/textSettings.js";
import type { Reading } from "../sources/Reading.js";
import type { Acquired } from "./acquire.js";
import { changedParts, type Assembly } from "./Assembly.js";
import { checkReserved } from "./checkReserved.js";
import type { LoadOptions } from "./LoadOptions.js";
import { checkLocations } from "./locations.js";
import { validate } from "./validate.js";
import { validateTable } from "./validateTable.js";

export interface Ingredients {
  options: LoadOptions;
  store: AppControl["config"];
  reading: Reading;
  builtIn: Table;
  isEnvChosen: boolean;
  /** What lies beneath the files: the `defaults` option, then what the app held. */
  beneath: readonly Layer[];
  acquired: Acquired;
  /** Environment variables, then overrides. */
  settings: readonly TextSetting[];
  services: ServiceTables;
}

/** The order of precedence, lowest first. It changes no app, and leaves complaints in `assembly`. */
export async function assemble(assembly: Assembly, ingredients: Ingredients): Promise<void> {
  const { options, store, reading, builtIn, isEnvChosen, beneath, acquired, services } =
    ingredients;
  const appShape = Shape.of(options.schema);
  const serviceShapes = new Map([...services].map(([name, schema]) => [name, Shape.of(schema)]));
  const shape = appShape.with(serviceShapes);

  for (const layer of beneath) assembly.merge(layer.data, [layer]);
  assembly.merge(acquired.data, acquired.layers);
  const applied = applySettings(assembly.config, ingredients.settings, { shape, builtIn });
  assembly.replace(applied.config, applied.layers);
  for (const complaint of applied.complaints) assembly.complaints.push(complaint);
  for (const edit of options.configEdits ?? []) await applyEdit(assembly, edit);

  const reserved = new Set([...RESERVED_KEYS, ...acquired.includesNames, ...services.keys()]);
  if (options.schema) {
    await validate(assembly, options.schema, { shape: appShape, reserved, builtIn, isEnvChosen });
  }
  for (const [name, schema] of services) {
    // Where both declare a table, the service's schema takes the output of the app's.
    const lacksInput = appShape.declares(name) && !assembly.validated;
    if (schema && !lacksInput) await validateTable(assembly, store, [name, schema]);
  }
  checkReserved(assembly);
  checkLocations(assembly, reading);
}

async function applyEdit(assembly: Assembly, edit: (draft: Table) => unknown): Promise<void> {
  const before = assembly.config;
  const draft = immer.createDraft(before);
  const returned = await edit(draft);
  const after = adopt(isReplacement(returned, draft, before) ? returned : current(draft), before);
  const source = { kind: "edit", ...(edit.name && { name: edit.name }) } as const;
  assembly.replace(after, [plainLayer(changedParts(before, after), source)]);
}
