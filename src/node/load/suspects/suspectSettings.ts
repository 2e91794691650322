import { formatKey } from "../../../../machines/config/keys.js";
import type { SettingLayer } from "../../sources/env/applySettings.js";
import type { KnownKey } from "../../sources/env/KnownKey.js";
import { secretTarget } from "../../sources/env/secretFiles.js";
import { spell, variablesByKey } from "../../sources/env/textSettings.js";
import type { Suspect } from "./Suspect.js";

/** Variables and overrides that miss their key, or that need an option which is off. */
export function* suspectSettings(
  layers: readonly SettingLayer[],
  known: KnownKey,
): Iterable<Suspect> {
  const variables = variablesByKey(layers.map(({ setting }) => setting));
  for (const { setting, path } of layers) {
    const { source } = setting;
    const meant = known.find(path) ? undefined : known.findByWords(setting.parts);
    if (meant)
      yield {
        path,
        source,
        effect: "There is no such key in the files or a schema.",
        meant: meant.path,
      };

    const parts = setting.isSecret ? undefined : secretTarget(setting, known);
    const target = parts && known.findByWords(parts);
    // A key that nothing else mentions may well be a path that the program reads itself.
    if (parts && (target ? !target.isTable : variables.has(spell(parts)))) {
      const key = target ? formatKey(target.path) : "the key";
      yield {
        path,
        source,
        effect: `The file is not read. To set ${key} from it, pass variables: { files: true }.`,
      };
    }
    if (setting.isUnexpanded) {
      const fix = "Pass variables: { expand: true }, or put the value in single quotes to keep it.";
      yield { path, source, effect: `The \${...} in its value stays as plain text. ${fix}` };
    }
  }
}
