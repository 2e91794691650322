import { isSecretName } from "./secretKeys.js";

// A password ends at the last `@` before the path. One with a bare `/`, `?`, `#` or space in it
// ends at the first `@`, unless it reads as a port.
const PASSWORD =
  /(:\/\/[^\s:/[]*:)([^\s/?#"]+|(?!\d+[/?",])(?:(?!:\/\/)\S)+?|(?!\d+\W|\s)[^/"\n]+?)(?=@)/g;

const NAME = /(?<![^\s?&;#,"'])([\w.-]{1,64})(?:=| = )["']?/g;
// A value is quoted, or in a query, or else may hold any `&` and `,` that begin no other pair.
const VALUE =
  /(?<=')[^'\n]+|(?<=")[^"\n]+|(?<=[?&#][\w.-]+=)[^\s&;#"']*|(?:(?![&,][\w.-]+=)[^\s;"'])*/y;

type Hide = (secret: string) => string;

/** Replaces each password in a URL, and each secret `name=value` in a query or connection string. */
export function hideInUrls(text: string, hide: Hide): string {
  if (!/[=@]/.test(text)) return text;
  return hideInPairs(
    text.replace(PASSWORD, (_, before: string, password: string) => before + hide(password)),
    hide,
  );
}

/** Only a secret value is stepped over, since any other may have pairs of its own inside. */
function hideInPairs(text: string, hide: Hide): string {
  let result = "";
  let done = 0;
  for (const { 0: opening, 1: name, index } of text.matchAll(NAME)) {
    if (index < done || !isSecretName(name!)) continue;
    const start = (VALUE.lastIndex = index + opening.length);
    const [value] = VALUE.exec(text)!;
    result += text.slice(done, start) + (value && hide(value));
    done = start + value.length;
  }
  return result + text.slice(done);
}
