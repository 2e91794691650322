import { GENERATED, isSecretSetting, mayBeSecret } from "./isSecretSetting.js";
import { MASK } from "./KnownSecrets.js";

// Every pattern here stops at the next place where it could begin, or has a bound, to stay linear.

/** A URL's user with no password, the `code` in its query, or the word after a header's scheme. */
const USER_OR_TOKEN =
  /(?<=:\/\/)[^\s:/?#@"]+(?=:?@|:x-oauth)|(?<=\b(?:Bearer|Basic) |[?&]code=)[\w.+/=%-]+/g;
const TOKEN = /^(?=.*\d|.+[A-Z]).{12}|.{20}/;

/** A private key in PEM, up to its last line or, if it was cut short, as far as its base64 goes. */
const PRIVATE_KEY =
  /-----BEGIN[A-Z ]* PRIVATE KEY(?: BLOCK)?-----(?:(?:(?!-----)[^])+-----END[A-Z ]+-----|(?:[\s\\nr'"+]{1,32}[\w+/=]{16,})+)/g;

const WEB_ADDRESS = /(?:http|ws)s?:\/\/[^\s"?#]+/g;
/** Marks an address that lets in whoever knows it. In any other, a generated part is only an id. */
const IS_CREDENTIAL =
  /hook|\/bot\d|\b(ping|push|heartbeat|key|token|integrations?|receiver|infura|alchemy|quiknode)\b/i;
/** A whole part of a path that is not a number, a commit or the name of a file. */
const PATH_PART = /(?<=\w\/)(?<!commit\/)(?!\d+\/)[\w:@=%-]+(?![\w:@=%-]|\.\w)/g;

/** Each pattern has two groups: what comes before a password, and the password. */
const PASSWORDS = [
  // In a URL that is not a web address, it ends at the last `@` before any query.
  /((?<!https?|wss?):\/\/[^\s:/[]*:)(?!\d+;\w+=)((?:(?!:\/\/|\?[\w.-]+=)[^\s"])+)(?<!\/)(?=@)/g,
  // In a web address, one with a `/` reads as a port and a path, except that a host follows it.
  /(:\/\/[^\s:/[]*:)([^\s/"]+\/[^\s/?"]+)(?=@[a-z][\w-]*[./:])/g,
  // With more slashes, only the capitals of base64 tell it from a path such as /users/me@example.com.
  /(:\/\/[^\s:/[]*:)(?=[\da-z/+]{0,128}[A-Z])([\dA-Za-z/+=]{1,256})(?=@[a-z])/g,
  // Else it ends at the last `@` before the path. One with a bare `/`, `?`, `#` or space in it
  // ends at the first `@`, unless it reads as a port.
  /(:\/\/[^\s:/[]*:)(?!\d+;\w+=)([^\s/?#"]+|(?!\d+[/?",])(?:(?!:\/\/)\S)+?|(?!\d+\W|\s)[^/"\n]+?)(?=@)/g,
  // Go's `user:password@tcp(host)/name` and `user:password@/name`.
  /(\w:)(?!\/\/)(\S{1,128}?)(?=@(?:tcp\(|unix\(|\/))/g,
];

/** A name, and all that lies between it and its value. */
const NAME = new RegExp(
  `(?<![\\w.-])([\\w.-]{1,64})(?:${anyOf(
    /=| = /,
    // JSON, also inside JSON, and its records of a name and a value.
    /(?:", ?"value)?\\?["'] ?: ?(?=\\?["'[{\d])/,
    // What `console.log` prints.
    /(?<=[{, ] \w+): (?=["'])/,
    // A flag, unless a sentence is about the flag.
    /(?<=--[\w.-]+) +(?![ <-]|(?:is|must|and|or|to|option|flag) )/,
  )})(?:\\\\?["'])?`,
  "g",
);

const VALUE = new RegExp(
  anyOf(
    // In quotes, which may be escaped themselves.
    /(?<=\\")(?:\\{3}"|(?!\\").)*/,
    /(?<=')[^'\n]+/,
    /(?<=")(?:(?:\\.|[^"\\\n])+(?=")|[^"\n]+)/,
    // JSON other than a string. Where brackets are nested, the rest of the text goes with them.
    /(?<=: ?)(?:\d+|[[{](?:[^[\]{}]*[\]}]|[^]*))/,
    // In a query.
    /(?<=[?&#][\w.-]+=)[^\s&;#"']*/,
    // JDBC's braces may hold anything. Else it may hold any `&` and `,` that begin no other pair.
    /(?:\{(?:\}\}|[^}\n]){0,256}\})?(?:(?![&,][\w.-]+=)[^\s;"'])*/,
  ),
  "y",
);

function anyOf(...patterns: RegExp[]): string {
  return patterns.map(({ source }) => source).join("|");
}

type Hide = (secret: string) => string;

/** Masks what the shape of a text shows to be secret: in URLs, pairs, flags, headers, JSON, PEM. */
export function hideCredentials(text: string, onFound?: (secret: string) => void): string {
  if (!/[=@: ]/.test(text)) return text;
  const hide: Hide = (secret) => (onFound?.(secret), MASK);
  try {
    let result = text
      .replace(PRIVATE_KEY, hide)
      .replace(USER_OR_TOKEN, (word) => (TOKEN.test(word) ? hide(word) : word));
    for (const pattern of text.includes("@") ? PASSWORDS : []) {
      result = result.replace(pattern, (_, start: string, secret: string) => start + hide(secret));
    }
    result = result.replace(WEB_ADDRESS, (url) => hideInPath(url, hide));
    return hideInPairs(result, hide);
  } catch {
    // A pattern ran out of stack, on one word of many megabytes.
    return MASK;
  }
}

function hideInPath(url: string, hide: Hide): string {
  if (!IS_CREDENTIAL.test(url)) return url;
  return url.replace(PATH_PART, (part, at: number) => {
    // Zapier's tokens are too short to look generated.
    const isZapiers = /\/catch\/\d+\/$/.test(url.slice(Math.max(at - 32, 0), at));
    return GENERATED.test(part) || /^(?=.*\d).{32}/.test(part) || isZapiers ? hide(part) : part;
  });
}

/** Only a secret value is stepped over, since any other may have pairs of its own inside. */
function hideInPairs(text: string, hide: Hide): string {
  let result = "";
  let done = 0;
  let harmlessUntil = 0;
  for (const { 0: opening, 1: name, index } of text.matchAll(NAME)) {
    if (index < done || !mayBeSecret(name!)) continue;
    const start = (VALUE.lastIndex = index + opening.length);
    const [value] = VALUE.exec(text)!;
    // A pair inside a harmless value goes by its name alone, so that no text is read over and over.
    if (index < harmlessUntil || isSecretSetting([name!], value)) {
      result += text.slice(done, start) + (value && hide(value));
      done = start + value.length;
    } else {
      harmlessUntil = start + value.length;
    }
  }
  return result + text.slice(done);
}
