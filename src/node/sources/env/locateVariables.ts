import { AppcoreError } from "../../../../machines/AppcoreError.js";
import { MAX_DEPTH, spell, type Path } from "../../../../machines/config/keys.js";
import { isSecretName } from "../../../secrets/isSecretSetting.js";
import { errorAt } from "../../files/errorAt.js";
import { groupByKey } from "../groupByKey.js";
import { FILE_SUFFIX, type VariableOptions } from "./Environment.js";
import { refuse, refuseAmbiguous, type Slot } from "./Slot.js";
import { rankOf, type TextSetting } from "./textSettings.js";

/** A variable whose `parts` are those of the key that it sets. */
export interface LocatedSetting extends TextSetting {
  /** Whether its value is the path of a secret file. */
  isFile?: boolean;
  /** Whether a `_` in its name stands for `__`. */
  isSplit?: boolean;
  /** Whether another variable wins its key. */
  isOutranked?: boolean;
  refusal?: AppcoreError;
}

/** No real name has more, and the ways to split one grow quickly. */
const MAX_WORDS = 16;

/** Kubernetes sets `SHOP_DB_PORT=tcp://…` in every pod, for a service named `shop-db`. */
const KUBERNETES_LINK = /_PORT=(tcp|udp|sctp):/;

/** Finds the key of each variable, and puts them in the order in which they apply. */
export function locateVariables(
  variables: readonly TextSetting[],
  root: Slot,
  { files }: VariableOptions,
): LocatedSetting[] {
  const located = variables.flatMap((variable): LocatedSetting | [] => {
    try {
      return locate(variable, root, files) ?? [];
    } catch (error) {
      if (!(error instanceof AppcoreError)) throw error;
      const message = `Variable ${variable.source.name!.slice(0, 100)}: ${error.message}`;
      return { ...variable, parts: [], refusal: refusalOf(variable, message) };
    }
  });
  return inOrder(located);
}

function locate(variable: TextSetting, root: Slot, files?: boolean): LocatedSetting | undefined {
  const { parts, value, source, listedAs } = variable;
  if (source.name!.split(/_+/, MAX_DEPTH + 2).length > MAX_DEPTH + 1) {
    refuse(`The name has more than ${MAX_DEPTH} parts. Shorten it.`);
  }
  const maySplit = !listedAs && !KUBERNETES_LINK.test(`${source.name}=${value as string}`);
  const at = (given: Path, key: Slot | undefined): LocatedSetting =>
    key && key.path.length > given.length
      ? { ...variable, parts: key.path, isSplit: true }
      : { ...variable, parts: given };

  const key = knownKey(root, parts, maySplit);
  const last = parts.at(-1)!;
  if (key || source.name === listedAs || !FILE_SUFFIX.test(last)) return at(parts, key);

  const stem = parts.with(-1, last.replace(FILE_SUFFIX, ""));
  const target = files === false ? undefined : knownKey(root, stem, maySplit);
  // `SHOP_ENV_FILE` names a `.env` file, and not one that holds the environment's name.
  const isSetting = (slot: Slot): boolean => !slot.isTable && spell(slot.path) !== "env";
  const isFile = files ?? (target ? isSetting(target) : isSecretName(stem.join("_")));
  if (isFile) return (value as string).trim() ? { ...at(stem, target), isFile } : undefined;
  return listedAs ? undefined : variable;
}

/** The only known key that the parts can mean. A `_` may stand for `__` if `maySplit`. */
function knownKey(root: Slot, parts: Path, maySplit: boolean): Slot | undefined {
  const words = parts.map((part) => part.split("_"));
  const splits = maySplit && words.flat().length <= MAX_WORDS;
  const keys = follow(root, splits ? words : parts.map((part) => [part]));
  // Keys that differ only in spelling are for `Slot.find`, which knows whether the name has a case.
  if (keys.every(({ path }) => spell(path) === spell(parts))) return keys[0];
  if (keys.length === 1) return keys[0];
  refuseAmbiguous(keys, "Write __ between a table and its key, and no _ within a key.");
}

/** Every known key that the parts lead to. Each part is given as its words, and may end after any. */
function follow(slot: Slot, [words, ...later]: readonly Path[]): Slot[] {
  if (!words) return [slot];
  return words.flatMap((_, index) => {
    const rest = index + 1 < words.length ? [words.slice(index + 1), ...later] : later;
    const matches = slot.matches(words.slice(0, index + 1).join("_"));
    return matches.flatMap((name) => follow(slot.child(name), rest));
  });
}

function refusalOf({ source: { file, line } }: TextSetting, message: string): AppcoreError {
  return errorAt("APPCORE_INVALID_OVERRIDE", { file, line }, message);
}

/** A table comes before its keys, and items come in order. Of rivals, the winner comes last. */
function inOrder(variables: readonly LocatedSetting[]): LocatedSetting[] {
  const byKey = groupByKey(variables, ({ parts }) => [sortKey(parts)]);
  const sorted = [...byKey.keys()].sort().flatMap((key) => settleRivals(byKey.get(key)!));
  const yieldsToTable = (variable: LocatedSetting): boolean =>
    variable.parts.some((_, depth) => {
      const tables = (depth && byKey.get(sortKey(variable.parts.slice(0, depth)))) || [];
      return tables.some((table) => rankOf(table) > rankOf(variable));
    });
  return [...sorted.filter(yieldsToTable), ...sorted.filter((one) => !yieldsToTable(one))];
}

function sortKey(parts: Path): string {
  return spell(parts).replace(/\d+/g, (digits) => digits.padStart(12, "0"));
}

/** The variables of one key, with the winner last. A secret file that loses is not read. */
function settleRivals(all: LocatedSetting[]): LocatedSetting[] {
  if (all.length < 2 || all[0]!.refusal) return all;
  const hasFile = all.some(({ isFile }) => isFile);
  const rivals = all
    .filter(({ value }) => !hasFile || value)
    .sort((a, b) => rankOf(a) - rankOf(b) || Number(!a.isSplit) - Number(!b.isSplit));
  const winner = rivals.pop()!;
  const equal = rivals.find(
    (one) => rankOf(one) === rankOf(winner) && one.isFile !== winner.isFile,
  );
  if (equal) {
    const names = [equal, winner].map(({ source }) => source.name!).sort();
    const message = `Both ${names.join(" and ")} are set. Remove one of them.`;
    return [{ ...winner, refusal: refusalOf(winner, message) }];
  }
  const losers = rivals.filter(({ isFile }) => !isFile);
  return [...losers.map((loser) => ({ ...loser, isOutranked: true })), winner];
}
