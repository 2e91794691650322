import type { Path } from "../../../machines/config/keys.js";
import type { Core } from "../../app/Core.js";
import { maskerOf } from "../../app/maskerOf.js";
import type { Explanation } from "../../config/Origins.js";

/** `app.explain`, fit to be shown. As `json` it is JSON-safe; as `data` values keep their types. */
export function explainMasked(core: Core, path: Path, form: "json" | "data" = "json"): Explanation {
  const masker = maskerOf(core);
  const { value, source, overridden } = core.explain(path);
  return {
    value: masker[form](value, path),
    source,
    overridden: overridden.map((old) => ({ ...old, value: masker[form](old.value, path) })),
  };
}
