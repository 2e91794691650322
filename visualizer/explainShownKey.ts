import type { Path } from "../machines/config/keys.js";
import { own } from "../machines/config/Table.js";
import type { Core } from "../src/app/Core.js";
import { maskerOf } from "../src/app/maskerOf.js";
import { explainMasked } from "../src/inspect/explainMasked.js";
import { Masker } from "../src/options/Masker.js";
import type { Explanation } from "../src/options/Origins.js";

/** Explains a key, as the stream spells it, of an app or one of its sub-apps. */
export function explainShownKey(root: Core, appId: string, shown: Path): Explanation | undefined {
  const family = new Set([root]);
  for (const member of family) for (const child of member.children) family.add(child);
  const core = [...family].find(({ id }) => id === appId);
  if (!core) return undefined;

  // The stream hides each app's secrets in the values of the others, so this must too.
  const masker = new Masker();
  for (const member of family) maskerOf(member, masker);
  const explanation = explainMasked(core, realPath(core, shown, masker));
  return JSON.parse(JSON.stringify(explanation), (_, value: unknown) =>
    typeof value === "string" ? masker.text(value) : value,
  ) as Explanation;
}

/** A key that is a URL reaches the view with its password hidden. */
function realPath(core: Core, shown: Path, masker: Masker): Path {
  let holder = core.read([]);
  return shown.map((part) => {
    const name = Object.keys(holder ?? {}).find((real) => masker.key(real) === part) ?? part;
    holder = own(holder, name);
    return name;
  });
}
