import type { Path } from "../../../machines/config/keys.js";
import { own } from "../../../machines/config/Table.js";
import type { AppView } from "../../app/api/AppView.js";
import type { Explanation } from "../../config/Origins.js";
import { hideCredentials } from "../../secrets/hideCredentials.js";

/** `app.explain`, fit to be shown. As `json` it is JSON-safe; as `data` values keep their types. */
export function explainMasked(view: AppView, path: Path, form: "json" | "data"): Explanation {
  const { masker } = view.secrets;
  const { value, source, overridden } = view.config.explain(path);
  return {
    value: masker[form](value, path),
    source,
    overridden: overridden.map((old) => ({ ...old, value: masker[form](old.value, path) })),
  };
}

/** Explains a key, as the stream spells it, of an app or else of the sub-app `appId`. */
export function explainShownKey(
  root: AppView,
  appId: string | undefined,
  shown: Path,
): Explanation | undefined {
  const view = [...root.family()].find(({ id }) => id === (appId ?? root.id));
  return view && explainMasked(view, realPath(view, shown), "json");
}

/** A key that is a URL reaches the view with its password hidden. */
function realPath(view: AppView, shown: Path): Path {
  let holder = view.config.read([]);
  return shown.map((part) => {
    const isAsShown = own(holder, part) !== undefined;
    const names = isAsShown ? [] : Object.keys(holder ?? {});
    const name = names.find((real) => hideCredentials(real) === part) ?? part;
    holder = own(holder, name);
    return name;
  });
}
