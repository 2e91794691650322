import type { Path } from "../../../machines/config/keys.js";
import type { AppView } from "../../app/api/AppView.js";
import type { Explanation } from "../../config/Origins.js";

/** `app.explain`, fit to be shown. As `json` it is JSON-safe; as `data` values keep their types. */
export function explainMasked(
  view: AppView,
  path: Path,
  form: "json" | "data" = "json",
): Explanation {
  const { masker } = view.secrets;
  const { value, source, overridden } = view.config.explain(path);
  return {
    value: masker[form](value, path),
    source,
    overridden: overridden.map((old) => ({ ...old, value: masker[form](old.value, path) })),
  };
}
