import { formatKey, parseKey, squash, type Path } from "../../../../machines/config/keys.js";
import { readPath } from "../../../../machines/config/paths.js";
import { own } from "../../../../machines/config/Table.js";
import { nearestKey } from "../../../config/nearestKey.js";
import { FILE_SUFFIX, type Environment } from "../../sources/env/Environment.js";
import type { KnownKey } from "../../sources/env/KnownKey.js";
import type { TextSetting } from "../../sources/env/textSettings.js";
import type { Reading } from "../../sources/Reading.js";
import type { Assembly } from "../Assembly.js";
import { fileNotRead, NO_SUCH_KEY, type Suspect } from "./Suspect.js";

/** Every process has these, so they are nobody's misspelling. */
const SYSTEM_VARIABLES =
  /^(HOME|HOSTNAME|LANG|LOGNAME|MAIL|PATH|PWD|SHELL|TE?MP|TERM|USER(NAME)?)$/i;

/** Keys in `variables.names` that nothing else knows, and that are close to a known one. */
export function* misspelledListedKeys(
  environment: Environment,
  known: KnownKey,
): Iterable<Suspect> {
  for (const [name, key] of Object.entries(environment.options.names ?? {})) {
    const parts = parseKey(key);
    if (known.find(parts)) continue;
    const meant = (known.findByWords(parts) ?? known.findNearest(parts))?.path;
    if (!meant) continue;
    const source = environment.sourceOf(name);
    yield { path: known.respell(parts), source, effect: NO_SUCH_KEY, meant };
  }
}

/** Warns of each variable that is close to a listed one which is not set, as `DATABSE_URL` is. */
export function warnOfMisspelledVariables(
  environment: Environment,
  settings: readonly TextSetting[],
  reading: Reading,
): void {
  const { names = {} } = environment.options;
  const used = new Set(settings.flatMap(({ source, listedAs }) => [source.name, listedAs]));
  const unset = Object.keys(names).filter((name) => !used.has(name));
  if (!unset.length) return;
  for (const [name, text] of Object.entries(environment.variables)) {
    const stem = name.replace(FILE_SUFFIX, "");
    if (!text || used.has(name) || own(names, stem) || SYSTEM_VARIABLES.test(name)) continue;
    const meant = unset.find((listed) => isMisspellingOf(stem, listed));
    if (!meant) continue;
    const advice = `Did you mean ${meant}${name.slice(stem.length)}?`;
    reading.suspect(
      environment.sourceOf(name),
      names[meant]!,
      `appcore does not read this variable. ${advice}`,
    );
  }
}

/** A listed variable's `_FILE` form sets nothing unless the option `files` is on. */
export function warnOfUnreadFile(
  { source, text }: TextSetting,
  target: Path,
  reading: Reading,
): void {
  if (!text) return;
  const key = formatKey(target);
  reading.suspect(source, key, fileNotRead(key));
}

/** Adds to each complaint of a missing key, or table, the listed variables that would set it. */
export function offerVariables(
  { config, complaints }: Assembly,
  listedKeys: ReadonlyMap<string, Path>,
): void {
  const namesByMissingKey = new Map<string, string[]>();
  for (const [name, path] of listedKeys) {
    for (let depth = path.length; depth > 0; depth--) {
      const above = path.slice(0, depth);
      if (readPath(config, above) !== undefined) break;
      const key = formatKey(above);
      namesByMissingKey.set(key, [...(namesByMissingKey.get(key) ?? []), name]);
    }
  }
  for (const complaint of complaints) {
    const names = namesByMissingKey.get(complaint.key);
    // A variable that was refused has left its key missing too.
    if (!names || names.includes(complaint.source?.name ?? "")) continue;
    complaint.message = `${complaint.message.replace(/\.?$/, ".")} You can set it with ${names.join(", ")}.`;
  }
}

/** Words are compared one by one, since `MYSQL_PORT` as a whole is close to `MYSQL_HOST`. */
function isMisspellingOf(name: string, listed: string): boolean {
  if (squash(name) === squash(listed)) return true;
  const [words, meant] = [name.split("_"), listed.split("_")];
  const wrong = words.flatMap((word, at) =>
    word === meant[at] ? [] : [[word, meant[at]!] as const],
  );
  if (words.length !== meant.length || wrong.length !== 1) return false;
  const [word, right] = wrong[0]!;
  // `DB2_URL` is a second database, and no slip for `DB_URL` or `DB1_URL`.
  return word.replace(/\d/g, "") !== right.replace(/\d/g, "") && !!nearestKey(word, [right]);
}
