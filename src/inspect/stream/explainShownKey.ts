import type { Path } from "../../../machines/config/keys.js";
import { own } from "../../../machines/config/Table.js";
import type { AppView } from "../../app/api/AppView.js";
import { explainMasked } from "./explainMasked.js";
import { Masker } from "../../secrets/Masker.js";
import type { Explanation } from "../../config/Origins.js";

/** Explains a key, as the stream spells it, of an app or else of the sub-app `appId`. */
export function explainShownKey(
  root: AppView,
  appId: string | undefined,
  shown: Path,
): Explanation | undefined {
  const view = [...root.family()].find(({ id }) => id === (appId ?? root.id));
  return view && explainMasked(view, realPath(view, shown));
}

/** A key that is a URL reaches the view with its password hidden. */
function realPath(view: AppView, shown: Path): Path {
  const masker = new Masker();
  let holder = view.config.read([]);
  return shown.map((part) => {
    const isAsShown = own(holder, part) !== undefined;
    const names = isAsShown ? [] : Object.keys(holder ?? {});
    const name = names.find((real) => masker.key(real) === part) ?? part;
    holder = own(holder, name);
    return name;
  });
}
