import { resolve } from "node:path";
import { AppcoreError } from "../../../../machines/AppcoreError.js";
import type { Path } from "../../../../machines/config/keys.js";
import { errorAt, withNote } from "../../files/errorAt.js";
import type { Reading } from "../Reading.js";
import { FILE_SUFFIX } from "./Environment.js";
import type { KnownKey } from "./KnownKey.js";
import { spell, variablesByKey, type TextSetting } from "./textSettings.js";

/** The key that a `_FILE` variable would fill, unless the name with `_FILE` is a key itself. */
export function secretTarget({ parts, source }: TextSetting, known: KnownKey): Path | undefined {
  const last = parts.at(-1)!;
  if (source.kind !== "env" || !FILE_SUFFIX.test(last) || known.findByWords(parts))
    return undefined;
  return parts.with(-1, last.replace(FILE_SUFFIX, ""));
}

/** The same settings, with the content of its file in place of each `_FILE` variable. */
export async function readSecretFiles(
  settings: readonly TextSetting[],
  known: KnownKey,
  reading: Reading,
): Promise<TextSetting[]> {
  const variables = variablesByKey(settings);
  const result: TextSetting[] = [];
  for (const setting of settings) {
    const parts = secretTarget(setting, known);
    try {
      if (parts) refuseBoth(setting, variables.get(spell(parts)));
      result.push(parts ? await readSecret(setting, parts, reading) : setting);
    } catch (error) {
      reading.report(error);
    }
  }
  return result;
}

function refuseBoth({ source }: TextSetting, rival: TextSetting | undefined): void {
  if (!rival) return;
  const { file, line } = source.file ? source : rival.source;
  const text = `Both ${rival.source.name} and ${source.name} are set. Remove one of them.`;
  throw errorAt("APPCORE_INVALID_OVERRIDE", { file, line }, text);
}

async function readSecret(
  setting: TextSetting,
  parts: Path,
  reading: Reading,
): Promise<TextSetting> {
  const name = setting.source.name!;
  const given = setting.text.trim();
  if (!given) {
    const message = `The variable ${name} is empty. Give it the path of a file, or remove it.`;
    throw new AppcoreError("APPCORE_INVALID_OVERRIDE", message);
  }
  const file = resolve(given);
  try {
    const text = (await reading.read(file)).replace(/\r?\n$|\r$/, "");
    const source = { kind: "env", name, file } as const;
    if (text !== text.trimEnd() && !text.trimEnd().includes("\n")) {
      const effect = "The secret ends in a space or a blank line, which counts as part of it.";
      reading.suspect(
        { kind: "file", file },
        name,
        `${effect} Remove that from the file, unless it is meant.`,
      );
    }
    return { parts, text, source, isSecret: true };
  } catch (error) {
    const isAboutFile = error instanceof AppcoreError && error.file === file;
    throw isAboutFile ? withNote(error, `Named by the variable ${name}`) : error;
  }
}
