import type { Path } from "../../machines/config/keys.js";
import { isList, isTable, own } from "../../machines/config/Table.js";

// The rules read a key as lower-case words, with `/` between its parts: `db/password file`.

/** Whatever lies at or under such a name is secret. It is matched with the spaces taken out. */
const SECRET_STEM =
  /passw(or)?d|passphrase|secret(?!ar[iy])|token(?!i[sz][aei])|credential|(api|private)\/?key/;
const SECRET_WORD = /\b(pass|pwd)(\/|$)|\b(pw|salt|pepper|authorization)$/;

/** `APP_KEY` is secret. The key of a record or a cache is secret only if it looks generated. */
const NAMED_KEY =
  /(?<!\b(sort|primary|foreign|partition|cache|routing|idempotency|object|shard|range|group|row|id|label|message|hot)) keys?$/;
const DOUBTFUL_WORD = /keys?\b|(pass|auth|cookie|jwt|\bsig|signature|webhook( url)?)$/;
const HOOK_URL = /hooks?\W(url|uri|endpoint)$/;
const PUBLIC_KEY = /\b(pub|public|publishable|site) ?keys?\b/g;

/** A run of characters that a person would hardly choose. */
export const GENERATED = /(?=[a-z]{0,11}\d)[a-z\d]{12}|[a-z]{24}/i;

const FILE_NAME = /\bfile( ?name)?$/;
const PATH = /^(?=.*([/\\]|\.\w{1,4}$))[^\n+=]+$/;
const PATH_OF_KEY = /^[.~]*\/[\w./-]+\.(pem|key|json)$/;

/** Settings that are about a secret and do not hold one: how the key ends, and what its value is. */
const ABOUT_A_SECRET: [key: RegExp, value: RegExp][] = [
  [
    /(\b(length|size|count|limit|iterations|rounds|cost|ttl|age|timeout|expir\w+( in)?|lifetime|duration|interval|attempts|seconds|minutes|hours|days|ms)|\b(max|min|num) (\w+ )?tokens|tokens per \w+)$/,
    /^[\d.]+ ?([smhd]|[a-z]+s)?$/,
  ],
  [/\b(path|dir|directory)$/, PATH],
  [/(token|password)( \w+)? (url|uri|endpoint)$/, /^(https?:)?\/[^?#@]+$/],
  [/(token|password|secret)( \w+)? (type|name|algorithm|method)$/, /^[a-z._-]+$/i],
];

/** Whether a value says only yes, no or nothing. */
export function isBlankOrSwitch(text: string): boolean {
  return /^(true|false|yes|no|on|off|null|none|undefined|)$/i.test(text.trim());
}

/** Judges a setting by its key and its value together. In doubt it is secret. */
export function isSecretSetting(path: Path, value: string): boolean {
  const key = path.map(wordsOf).filter(Boolean).join("/").replace(PUBLIC_KEY, "");
  // Where the address itself says that it is a hook's, only its token needs to be hidden.
  const isDoubtful = DOUBTFUL_WORD.test(key) || (HOOK_URL.test(key) && !/hook/i.test(value));
  const soundsSecret =
    SECRET_STEM.test(key.replaceAll(" ", "")) ||
    SECRET_WORD.test(key) ||
    NAMED_KEY.test(key) ||
    (isDoubtful && GENERATED.test(value));
  return soundsSecret && !isHarmless(key, value);
}

/** Whether some value would be secret under this name. One that looks generated is the likeliest. */
export function mayBeSecret(name: string): boolean {
  return isSecretSetting([name], "0".repeat(12));
}

/** Whether a name alone says that its value is secret. `TOKEN_TTL` and `KEY_FILE` only speak of a secret. */
export function isSecretName(name: string): boolean {
  const key = wordsOf(name);
  const isAboutSecret = FILE_NAME.test(key) || ABOUT_A_SECRET.some(([ending]) => ending.test(key));
  return !isAboutSecret && isSecretSetting([name], "any text");
}

/**
 * Whether an environment variable is worth judging as a setting. The shell's `PWD` is no password,
 * a report must be able to show paths, and a value as short as `1` is a switch of some other program.
 */
export function maySetSecret(name: string, value: string): boolean {
  const isPath = /^PWD$|_FILE$/.test(name) || (/^[.~]*\//.test(value) && !GENERATED.test(value));
  return value.length >= 4 && !isPath;
}

/** The words that look generated in a setting of headers, since any header may carry a token. */
export function tokensInHeaders(path: Path, value: string): string[] {
  if (!/headers\b|header$/i.test(String(path))) return [];
  return value.split(/[\s=:,;]/).filter((word) => GENERATED.test(word));
}

function isHarmless(key: string, value: string): boolean {
  return (
    isBlankOrSwitch(value) ||
    (FILE_NAME.test(key) ? PATH : PATH_OF_KEY).test(value) ||
    (!GENERATED.test(value) &&
      ABOUT_A_SECRET.some(([ending, kind]) => ending.test(key) && kind.test(value)))
  );
}

function wordsOf(name: string): string {
  return name
    .replace(/[a-z](?=[A-Z])|.(?=[A-Z][a-z])/g, "$& ")
    .toLowerCase()
    .replace(/[^a-z]+/g, " ")
    .trim();
}

/** The fields that may name the `value` of a record. */
export const NAME_FIELDS = ["name", "key", "Name", "Key"];

/**
 * The name that its neighbours give to a member of a table or array, if any: the flag before an
 * item, as in `["--token", "x"]`, or the name beside a value, as in `{ name: "TOKEN", value: "x" }`.
 */
export function labelOf(holder: unknown, member: string): string | undefined {
  if (isList(holder)) {
    const flag = holder[+member - 1];
    return typeof flag === "string" && /^-[\w.-]+$/.test(flag) ? flag : undefined;
  }
  if (!/^[vV]alue$/.test(member) || !isTable(holder)) return undefined;
  return NAME_FIELDS.map((field) => own(holder, field)).find((name) => typeof name === "string");
}
