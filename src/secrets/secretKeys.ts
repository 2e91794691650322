import {
  formatKey,
  isIndex,
  parseKey,
  squash,
  type Key,
  type Path,
} from "../../machines/config/keys.js";
import { own } from "../../machines/config/Table.js";

const SECRET_NAME =
  /passw(or)?d|passphrase|secret(?!ar[iy])|token(?!i[sz][aei])|credential|apikey|privatekey/;
const SECRET_WORD = /(^|[^a-z])(pass|pwd)$/i;

/** Whether a name says that its value is secret, however it is cased or separated. */
export function isSecretName(name: string): boolean {
  return (
    SECRET_NAME.test(name.toLowerCase().replace(/[^a-z]/g, "")) ||
    SECRET_WORD.test(name.replace(/([a-z])([A-Z])/g, "$1_$2"))
  );
}

/** The paths that `secretKeys` lists, in any spelling. `users.pin` also covers `users.0.pin`. */
export class ListedSecrets {
  readonly #keys = new Set<string>();
  readonly #parents = new Set<string>();

  /** Takes on the `secretKeys` of a config, beside those it has. */
  add(config: unknown): void {
    for (const key of [own(config, "secretKeys") ?? []].flat()) {
      const path = pathOf(key);
      this.#keys.add(spell(path));
      path.forEach((_, depth) => this.#parents.add(spell(path.slice(0, depth))));
    }
  }

  has(path: Path): boolean {
    return isIn(this.#keys, path);
  }

  hasUnder(path: Path): boolean {
    return isIn(this.#parents, path);
  }
}

function isIn(keys: Set<string>, path: Path): boolean {
  return (
    keys.size > 0 &&
    (keys.has(spell(path)) || keys.has(spell(path.filter((part) => !isIndex(part)))))
  );
}

function spell(path: Path): string {
  return squash(formatKey(path));
}

/** A malformed entry must not switch masking off for the rest. */
function pathOf(key: unknown): Path {
  try {
    return parseKey(key as Key);
  } catch {
    return [String(key)];
  }
}
