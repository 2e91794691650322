import type { Path } from "../machines/config/keys.js";
import { own } from "../machines/config/Table.js";
import type { AppView } from "../src/app/api/AppView.js";
import { explainMasked } from "../src/inspect/stream/explainMasked.js";
import { Masker } from "../src/secrets/Masker.js";
import type { Explanation } from "../src/config/Origins.js";

/** Explains a key, as the stream spells it, of an app or one of its sub-apps. */
export function explainShownKey(
  root: AppView,
  appId: string,
  shown: Path,
): Explanation | undefined {
  const view = [...root.family()].find(({ id }) => id === appId);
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
