import { accessSync, constants, readFileSync } from "node:fs";
import { AppcoreError, expected } from "../../../machines/AppcoreError.js";
import { formatKey, parseKey, type Key, type Path } from "../../../machines/config/keys.js";
import { nest, readPath } from "../../../machines/config/paths.js";
import { isList, isTable, own, type Table } from "../../../machines/config/Table.js";
import { checkFields } from "../../config/checkFields.js";
import type { Explanation } from "../../config/Origins.js";
import { errorAt } from "../files/errorAt.js";
import { decodeText, realPathOf, statIfAny, toPath } from "../files/readText.js";
import { PATH } from "../load/checkOptions.js";
import type { SaveOptions } from "../load/ConfiguredApp.js";
import type { Loader } from "../load/Loader.js";
import { hasReference } from "../sources/fileReferences.js";
import { isToml } from "../sources/formats/formats.js";
import { parseToml } from "../sources/toml/parseToml.js";
import { editToml } from "./editToml.js";
import { readIfAny, replaceFile } from "./replaceFile.js";

/** How often a save begins again because another writer came first, and its longest pause. */
const MAX_ATTEMPTS = 100;
const MAX_PAUSE = 250;

const REASONS: Record<string, string> = {
  EACCES: "this user may not write to the file or its folder",
  EPERM: "this user may not replace the file, or keep its owner",
  EROFS: "the file system is read-only",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EBUSY: "the file is in use, or is mounted by itself",
};

/** Writes one setting to its file, and resolves to the key as the config spells it. */
export async function saveSetting(
  loader: Loader,
  key: Key,
  given: unknown,
  options: SaveOptions,
): Promise<Path> {
  checkFields(options, { file: PATH }, "save()");
  const { config } = loader.control;
  const { path, value } = await settingOf(loader, key, given);
  // A later file replaces an array whole, so an item belongs in the file that has its array.
  const array = path.findIndex((_, depth) => isList(config.read(path.slice(0, depth))));
  const whole = array < 0 ? path : path.slice(0, array);
  const explanation = config.explain(whole);
  const { file, template } = chooseFile(loader, explanation, options);
  function refuse(reason: string, details?: { cause: unknown }): never {
    const message = `${formatKey(path)} was not saved, since ${reason}.`;
    throw errorAt("APPCORE_NOT_SAVED", { file, ...details }, message);
  }
  if (!isToml(file)) refuse("only TOML files can be written. Edit this one by hand");

  try {
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const real = realPathOf(file);
      const stats = statIfAny(real);
      if (stats && !stats.isFile()) refuse("this is no ordinary file");
      // Replacing a file needs no right to write to it, and root has every right.
      if (stats && !(stats.mode & 0o222)) refuse("the file is read-only");
      if (stats) accessSync(real, constants.W_OK);

      const before = readIfAny(real);
      const base = before ?? (template ? readFileSync(template) : Buffer.alloc(0));
      const written = readPath(parseToml(decodeText(base, file), file).data, path);
      const toWrite = withReferences(value, written, config.read(path));
      const after = editToml(base, file, path, toWrite);
      const draft = { file: real, text: decodeText(after, file) };
      const saved = readPath(parseToml(draft.text, file).data, whole);
      if (whole !== path && !isList(saved))
        refuse("this file lacks its array. Save the whole array");
      const { pass } = await loader.check({ draft });
      const loaded = pass.sources.find((one) => one.status === "loaded" && pass.isDraft(one.file));
      if (!loaded) refuse("the application does not load this file");
      if (pass.hadContent(loaded.file) && !before?.length)
        refuse("the file is gone or empty, as when an editor is writing it");
      // A bad value that a variable hides today would fail the first start without that variable.
      const { source } = explanation;
      const isHidden = source && source.kind !== "default" && source.file !== file;
      if (isHidden && saved !== undefined && !hasReference(saved))
        await loader.check({ draft: { ...draft, above: nest(whole, saved) as Table } });
      if (after === base || replaceFile(real, before, after)) return path;
      const pause = Math.random() * Math.min(10 * attempt, MAX_PAUSE);
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  } catch (error) {
    if (own(error, "syscall") === undefined) throw error;
    const code = String(own(error, "code"));
    refuse(REASONS[code] ?? `writing failed (${code})`, { cause: error });
  }
  return refuse("other programs keep changing the file");
}

/** The key is spelled, and text is typed, as an override's is. The value must be one that TOML can hold. */
async function settingOf(
  loader: Loader,
  key: Key,
  given: unknown,
): Promise<{ path: Path; value: unknown }> {
  const asked = parseKey(key);
  if (!asked.length) throw expected("APPCORE_INVALID_KEY", "the key of a setting for save()", key);
  const { path, value } = await loader.lastGood!.settings.valueOf(asked, given);
  if (value !== undefined) checkFitsToml(value, path);
  if (!hasReference(value)) return { path, value };
  const message = `${formatKey(path)} was not saved, since the next load would take \${file:…} for a file to read.`;
  throw new AppcoreError("APPCORE_INVALID_VALUE", message, { key: formatKey(path) });
}

/** A secret that the program read and gives back unchanged stays in its own file. */
function withReferences(value: unknown, written: unknown, present: unknown): unknown {
  if (!hasReference(written)) return value;
  if (typeof written === "string")
    return value !== undefined && value === present ? written : value;
  const inner = (item: unknown, name: string | number): unknown =>
    withReferences(item, own(written, name), own(present, name));
  if (isList(value)) return value.map(inner);
  if (!isTable(value)) return value;
  return Object.fromEntries(Object.keys(value).map((name) => [name, inner(value[name], name)]));
}

function checkFitsToml(value: unknown, path: Path): void {
  if (isTable(value) || isList(value)) {
    for (const [name, inner] of Object.entries(value))
      if (inner !== undefined || isList(value)) checkFitsToml(inner, [...path, name]);
  } else if (!/^(string|number|bigint|boolean)$/.test(typeof value) && !(value instanceof Date)) {
    const what = `a value that TOML can hold at ${formatKey(path)}`;
    throw expected("APPCORE_INVALID_VALUE", what, value);
  }
}

/** The file that was asked for, or else the last that sets the key, or else the main one. */
function chooseFile(
  loader: Loader,
  { source, overridden }: Explanation,
  options: SaveOptions,
): { file: string; template?: string | undefined } {
  const main = loader.lastGood!.pass.main;
  const sources = [source, ...overridden.map((one) => one.source)];
  const last = sources.find((one) => one?.kind === "file" && one.file);
  const file = options.file === undefined ? (last?.file ?? main?.file) : toPath(options.file);
  // The template belongs to the package. The user's own file begins as a copy of it.
  const isMain = file === main?.file || file === main?.template;
  if (file !== undefined && !(isMain && main?.stream)) return isMain ? main! : { file };
  const message = "Nothing was saved, since there is no main file. Name one in the option file.";
  throw new AppcoreError("APPCORE_NOT_SAVED", message);
}
