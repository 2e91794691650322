import { current } from "immer";
import type { AppcoreError } from "../../../machines/AppcoreError.js";
import { adopt } from "../../../machines/config/adopt.js";
import { assertTable, immer, isReplacement } from "../../../machines/config/applyWrite.js";
import { isTable, type Table } from "../../../machines/config/Table.js";
import { readTimeout, TIMEOUTS } from "../../../machines/timeouts.js";
import { plainLayer, type Layer } from "../../config/Origins.js";
import { applySetting } from "../sources/env/applySetting.js";
import { Shape } from "../sources/env/Shape.js";
import type { TextSetting } from "../sources/env/textSettings.js";
import { TomlConfigurationAcquirer } from "../sources/toml/TomlConfigurationAcquirer.js";
import { changedParts, type Assembly } from "./Assembly.js";
import type { AcquireContext, LoadOptions } from "./LoadOptions.js";
import { checkLocations } from "./locations.js";
import { readingOf } from "./Reading.js";
import { validate } from "./validate.js";

export interface Ingredients {
  options: LoadOptions;
  context: AcquireContext;
  builtIn: Table;
  isEnvChosen: boolean;
  /** What lies beneath the files: the `defaults` option, then what the app held. */
  beneath: readonly Layer[];
  /** Environment variables, then overrides. */
  settings: readonly TextSetting[];
}

/** The order of precedence, lowest first. It touches no app, so a failure here changes nothing. */
export async function assemble(assembly: Assembly, ingredients: Ingredients): Promise<void> {
  const { options, context, builtIn, isEnvChosen, beneath, settings } = ingredients;
  for (const layer of beneath) assembly.lay(layer.data, [layer]);
  await acquire(assembly, options, context);
  const { schema } = options;
  const shape = Shape.of(schema);
  const hints = shape.withReserved();
  for (const setting of settings) applySetting(assembly, setting, hints, builtIn);
  for (const edit of options.configEdits ?? []) await applyEdit(assembly, edit);
  const reading = readingOf(context);
  const { reserved } = reading;
  if (schema) {
    await validate(assembly, schema, { declared: shape.keys(), reserved, builtIn, isEnvChosen });
  }
  checkReserved(assembly);
  checkLocations(assembly, reading);
  assembly.check();
}

async function acquire(
  assembly: Assembly,
  options: LoadOptions,
  context: AcquireContext,
): Promise<void> {
  const { acquirer = new TomlConfigurationAcquirer() } = options;
  const given: unknown = await Promise.resolve(
    typeof acquirer === "function" ? acquirer(context) : acquirer.acquire(context),
  );
  assertTable(given);
  const { layers, merged } = readingOf(context);
  const data = adopt(given, merged);
  // Whatever the files do not account for is the acquirer's own doing.
  const extra = plainLayer(changedParts(merged, data), { kind: "file", name: "acquirer" });
  assembly.lay(data, [...layers, extra]);
}

async function applyEdit(assembly: Assembly, edit: (draft: Table) => unknown): Promise<void> {
  const before = assembly.config;
  const draft = immer.createDraft(before);
  const returned = await edit(draft);
  const after = adopt(isReplacement(returned, draft, before) ? returned : current(draft), before);
  assembly.add(after, changedParts(before, after), {
    kind: "edit",
    ...(edit.name && { name: edit.name }),
  });
}

/** The chart would refuse a bad deadline too, but could not say which line gave it. */
function checkReserved(assembly: Assembly): void {
  const config = assembly.result;
  for (const name of TIMEOUTS) {
    try {
      readTimeout(config, name);
    } catch (error) {
      assembly.complain(["lifecycle", name], (error as AppcoreError).message);
    }
  }
  for (const name of ["lifecycle", "locations"]) {
    if (!isTable(config[name] ?? {})) assembly.complain([name], "Expected a table.");
  }
  if (isTable(config.secretKeys)) assembly.complain(["secretKeys"], "Expected an array of keys.");
}
