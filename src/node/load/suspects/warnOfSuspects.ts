import { formatKey } from "../../../../machines/config/keys.js";
import type { SettingLayer } from "../../sources/env/applySettings.js";
import type { Environment } from "../../sources/env/Environment.js";
import type { KnownKey } from "../../sources/env/KnownKey.js";
import type { Shape } from "../../sources/env/Shape.js";
import type { Reading } from "../../sources/Reading.js";
import type { Assembly } from "../Assembly.js";
import { misspelledListedKeys } from "./listedVariables.js";
import { misspelledTables, strippedKeys, strippedSettings } from "./strippedKeys.js";
import { describeSuspect, type Suspect } from "./Suspect.js";
import {
  misplacedReserved,
  misspelledReserved,
  misspelledSecretKeys,
  overlongDrain,
} from "./suspectReserved.js";
import { besideTables, suspectSettings } from "./suspectSettings.js";
import type { Validation } from "./Validation.js";

/** Nobody reads more warnings than this. */
const MAX_SUSPECTS = 50;

interface SuspectContext {
  /** What the schemas say of the whole config. */
  shape: Shape;
  /** The keys that there were before any variable or override. */
  known: KnownKey;
  /** The same, without the keys that only `variables.names` mentions. */
  declared: KnownKey;
  environment: Environment;
  settings: readonly SettingLayer[];
  validations: readonly Validation[];
  envPrefix: string | undefined;
  /** The keys under which the files may list their includes. */
  includesNames: readonly string[];
}

/** Warns once of each setting that probably does not do what was meant. */
export function warnOfSuspects(
  assembly: Assembly,
  reading: Reading,
  context: SuspectContext,
): void {
  const seen = new Set<string>();
  let count = 0;
  const faulted = assembly.faulted();
  for (const suspect of findSuspects(assembly, context)) {
    const key = formatKey(suspect.path);
    if (seen.has(key) || faulted.has(key)) continue;
    const source = suspect.source ?? assembly.sourceOf(suspect.path);
    const variable = source?.kind === "env" ? `variable ${source.name}` : undefined;
    // Two rules may find one variable, at its key and at a table above it.
    if (variable && seen.has(variable)) continue;
    seen.add(key).add(variable ?? key);
    const isLast = ++count === MAX_SUSPECTS;
    const text = describeSuspect(
      suspect,
      source,
      context.envPrefix,
      context.environment.options.names,
    );
    reading.suspect(source, key, isLast ? `${text} Further settings get no warning.` : text);
    if (isLast) return;
  }
}

/** The rules that give the more exact advice come first. */
function* findSuspects({ config }: Assembly, context: SuspectContext): Iterable<Suspect> {
  const { shape, known, declared, environment, settings, validations, includesNames } = context;
  yield* misspelledListedKeys(environment, declared);
  yield* suspectSettings(settings, known, environment.options.names ?? {});
  yield* misspelledReserved(config, shape);
  yield* misspelledSecretKeys(config);
  yield* misplacedReserved(config, shape, settings, includesNames);
  for (const validation of validations) yield* strippedKeys(validation);
  yield* misspelledTables(config, shape, validations);
  yield* overlongDrain(config);
  yield* besideTables(settings, known, validations);
  for (const validation of validations) yield* strippedSettings(validation, settings);
}
