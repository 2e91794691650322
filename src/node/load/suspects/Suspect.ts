import { formatKey, type Path } from "../../../../machines/config/keys.js";
import type { Source } from "../../../config/Origins.js";
import { FILE_SUFFIX } from "../../sources/env/Environment.js";
import { variableFor } from "../../sources/env/textSettings.js";

/** A setting that loads, but probably does not do what its author meant. */
export interface Suspect {
  path: Path;
  /** What happens to the setting. It quotes no value. */
  effect: string;
  /** The key that was probably meant. */
  meant?: Path;
  /** Left out where the config's layers can tell it. */
  source?: Source;
}

export const NO_SUCH_KEY = "There is no such key in the files or a schema.";

/** The effect of a `_FILE` variable while the option `files` is off. */
export function fileNotRead(key: string): string {
  return `The file is not read. To set ${key} from it, pass variables: { files: true }.`;
}

/** A suspect's effect and its likely fix. The fix for a variable is the name of a variable. */
export function describeSuspect(
  { effect, meant }: Suspect,
  source: Source | undefined,
  prefix = "",
  names: object = {},
): string {
  if (!meant) return effect;
  const key = formatKey(meant);
  if (source?.kind !== "env") return `${effect} Did you mean ${key}?`;
  if (
    Object.hasOwn(names, source.name!) ||
    Object.hasOwn(names, source.name!.replace(FILE_SUFFIX, ""))
  ) {
    return `${effect} Did you mean ${key}? Correct the key in the option variables.names.`;
  }
  const name = variableFor(prefix, meant);
  // The variable is right, but nothing told us how its key is spelled.
  if (name === source.name)
    return `${effect} Did you mean ${key}? Spell it out in a file or in the option defaults.`;
  const suffix = FILE_SUFFIX.test(source.name!) && !name.endsWith("FILE") ? "_FILE" : "";
  return `${effect} Did you mean ${name}${suffix}, which sets ${key}?`;
}
