import {
  formatKey,
  isIndex,
  parseKey,
  squash,
  type Key,
  type Path,
} from "../../machines/config/keys.js";
import type { Table } from "../../machines/config/Table.js";

const SECRET_NAME =
  /passw(or)?d|passphrase|secret(?!ar)|token(?!i[sz])|credential|apikey|privatekey/;
const SECRET_WORD = /(^|[^a-z])(pass|pwd)$/i;

/** Whether a name says that its value is secret, however it is cased or separated. */
export function isSecretName(name: string): boolean {
  return (
    name !== "secretKeys" &&
    (SECRET_NAME.test(name.toLowerCase().replace(/[^a-z]/g, "")) ||
      SECRET_WORD.test(name.replace(/([a-z])([A-Z])/g, "$1_$2")))
  );
}

/** A test for the paths that `secretKeys` lists, in any spelling. `users.pin` also covers `users.0.pin`. */
export function listedSecrets(config: Table): (path: Path) => boolean {
  const listed = new Set([config.secretKeys ?? []].flat().map(spell).map(squash));
  const has = (path: Path): boolean => listed.has(squash(formatKey(path)));
  return (path) => listed.size > 0 && (has(path) || has(path.filter((part) => !isIndex(part))));
}

/** A malformed entry must not switch masking off for the rest. */
function spell(key: unknown): string {
  try {
    return formatKey(parseKey(key as Key));
  } catch {
    return formatKey([String(key)]);
  }
}
