import { isSecretName } from "./secretKeys.js";

// A password ends at the last `@` before the path. One with a bare `/`, `?` or `#` in it ends at
// the first `@`, unless it reads as a port.
const PASSWORD = /(:\/\/[^\s:/[]*:)([^\s/?#"]+(?=@)|(?!\d+[/?",])(?:(?!:\/\/)\S)+?(?=@))/g;
const PARAMETER = /((?:^|[\s?&;#])([\w.-]{1,64})=)([^\s&;#"']+)/g;

/** Replaces each password in a URL, and each secret `name=value` in a query or connection string. */
export function hideInUrls(text: string, hide: (secret: string) => string): string {
  if (!/[=@]/.test(text)) return text;
  return text
    .replace(PASSWORD, (_, before: string, password: string) => before + hide(password))
    .replace(PARAMETER, (all, before: string, name: string, value: string) =>
      isSecretName(name) ? before + hide(value) : all,
    );
}
