import { resolve } from "node:path";
import { AppcoreError } from "../../../../machines/AppcoreError.js";
import type { Path } from "../../../../machines/config/keys.js";
import { errorAt, withNote } from "../../files/errorAt.js";
import type { Reading } from "../Reading.js";
import { FILE_SUFFIX } from "./Environment.js";
import type { KnownKey } from "./KnownKey.js";
import { spell, type TextSetting } from "./textSettings.js";

/** The key that a `_FILE` variable would fill, unless the name with `_FILE` is a key itself. */
export function secretTarget(setting: TextSetting, known: KnownKey): Path | undefined {
  const { parts, source, listedAs } = setting;
  const last = parts.at(-1)!;
  const hasSuffix = source.kind === "env" && source.name !== listedAs && FILE_SUFFIX.test(last);
  if (!hasSuffix || (listedAs ? known.find(parts) : known.findByWords(parts))) return undefined;
  return parts.with(-1, last.replace(FILE_SUFFIX, ""));
}

/** The same settings, with the content of its file in place of each `_FILE` variable that counts. */
export async function readSecretFiles(
  settings: readonly TextSetting[],
  known: KnownKey,
  reading: Reading,
): Promise<TextSetting[]> {
  const targets = new Map(settings.map((setting) => [setting, secretTarget(setting, known)]));
  const keyOf = (setting: TextSetting): string => spell(targets.get(setting) ?? setting.parts);
  const rank = (setting: TextSetting): number => rankOf(setting, !!targets.get(setting));
  const rivalsByKey = new Map<string, TextSetting[]>();
  for (const setting of settings) if (targets.get(setting)) rivalsByKey.set(keyOf(setting), []);
  for (const setting of settings) {
    if (setting.source.kind === "env") rivalsByKey.get(keyOf(setting))?.push(setting);
  }

  const result: TextSetting[] = [];
  for (const setting of settings) {
    const parts = targets.get(setting);
    const rivals = setting.source.kind === "env" ? rivalsByKey.get(keyOf(setting)) : undefined;
    const winners = rivals?.filter((one) => rivals.every((other) => rank(one) >= rank(other)));
    if (winners && !winners.includes(setting)) continue;
    try {
      const plainRival = parts && winners!.find((one) => !targets.get(one));
      if (plainRival) refuseBoth(setting, plainRival);
      result.push(parts ? await readSecret(setting, parts, reading) : setting);
    } catch (error) {
      reading.report(error);
    }
  }
  return result;
}

/**
 * Of the variables for a key that has a `_FILE` one, the highest counts. Compose passes on a
 * variable that is not set as an empty one, so any other beats it.
 */
function rankOf({ text, isFromDotenv, listedAs }: TextSetting, isFile: boolean): number {
  const merits = [text.trim() !== "", text.trim() !== "" || !isFile, !isFromDotenv, !listedAs];
  return merits.reduce((rank, merit) => rank * 2 + Number(merit), 0);
}

function refuseBoth({ source }: TextSetting, rival: TextSetting): never {
  const { file, line } = source;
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
    return { ...setting, parts, text, source, isSecret: true, isUnexpanded: false };
  } catch (error) {
    const isAboutFile = error instanceof AppcoreError && error.file === file;
    throw isAboutFile ? withNote(error, `Named by the variable ${name}`) : error;
  }
}
