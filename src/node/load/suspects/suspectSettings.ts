import { formatKey, parseKey, squash, type Path } from "../../../../machines/config/keys.js";
import type { SettingLayer } from "../../sources/env/applySettings.js";
import type { KnownKey } from "../../sources/env/KnownKey.js";
import { secretTarget } from "../../sources/env/secretFiles.js";
import { spell, variablesByKey, type TextSetting } from "../../sources/env/textSettings.js";
import { fileNotRead, NO_SUCH_KEY, type Suspect } from "./Suspect.js";
import { keepsUndeclaredKeys, type Validation } from "./Validation.js";

/** Kubernetes sets such variables in every pod, as `SHOP_DB_PORT` for a service named `shop-db`. */
const KUBERNETES_LINK = /_SERVICE_(HOST=|PORT[=_])|_PORT(_\d+_(TCP|UDP|SCTP)|=(tcp|udp|sctp):)/;

/** Variables and overrides that miss their key, or that need an option which is off. */
export function* suspectSettings(
  layers: readonly SettingLayer[],
  known: KnownKey,
  names: Readonly<Record<string, string>>,
): Iterable<Suspect> {
  // `SHOP_PORT` makes a key of its own, where `PORT` is listed for `web.port`.
  const listedKeys = new Map(Object.entries(names).map(([name, key]) => [squash(name), key]));
  const keyListedFor = (parts: Path): KnownKey | undefined => {
    const key = listedKeys.get(squash(parts.join("")));
    return key === undefined ? undefined : known.find(parseKey(key));
  };
  const variables = variablesByKey(layers.map(({ setting }) => setting));
  for (const { setting, path } of layers) {
    const { source } = setting;
    const meant = known.find(path)
      ? undefined
      : (
          known.findByWords(setting.parts) ??
          (source.kind === "env" ? keyListedFor(setting.parts) : undefined)
        )?.path;
    if (meant && !isFromKubernetes(setting)) yield { path, source, effect: NO_SUCH_KEY, meant };

    const target = unreadFileTarget(setting, known, variables);
    if (target) yield { path, source, effect: fileNotRead(target) };
    if (setting.isUnexpanded) {
      const fix = "Pass variables: { expand: true }, or put the value in single quotes to keep it.";
      yield { path, source, effect: `The \${...} in its value stays as plain text. ${fix}` };
    }
  }
}

/** Variables that make a new key beside the table whose name they begin with, as `SHOP_DB_PIN`. */
export function* besideTables(
  layers: readonly SettingLayer[],
  known: KnownKey,
  validations: readonly Validation[],
): Iterable<Suspect> {
  for (const { setting, path } of layers) {
    const { source, parts } = setting;
    if (source.kind !== "env" || isFromKubernetes(setting)) continue;
    if (validations.some((validation) => keepsUndeclaredKeys(validation, path))) continue;
    const meant = known.findInTable(parts);
    if (meant) yield { path, source, effect: NO_SUCH_KEY, meant };
  }
}

/** The key that a `_FILE` variable would have set with the option `files`, in words for a message. */
function unreadFileTarget(
  setting: TextSetting,
  known: KnownKey,
  variables: ReadonlyMap<string, TextSetting>,
): string | undefined {
  const parts = setting.isSecret ? undefined : secretTarget(setting, known);
  if (!parts) return undefined;
  const target = known.findByWords(parts);
  if (target) return target.isTable ? undefined : formatKey(target.path);
  // A key that nothing else mentions may well be a path that the program reads itself.
  return variables.has(spell(parts)) ? "the key" : undefined;
}

function isFromKubernetes({ source, text }: TextSetting): boolean {
  return KUBERNETES_LINK.test(`${source.name}=${text.slice(0, 5)}`);
}
