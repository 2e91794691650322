// `writeHead` takes its headers as an object, a flat array of names and values, or an array of pairs.

type Header = [name: unknown, value: unknown];

/** The value of a header in the last argument of `writeHead`. `name` is in lower case. */
export function findHeader(headers: unknown, name: string): unknown {
  return listHeaders(headers).find((header) => isNamed(header, name))?.[1];
}

/** The same headers as a flat array, with `Connection: close` in place of any other `Connection`. */
export function withConnectionClose(headers: unknown): unknown[] {
  const others = listHeaders(headers).filter((header) => !isNamed(header, "connection"));
  return [...others.flat(), "Connection", "close"];
}

function listHeaders(headers: unknown): Header[] {
  if (!Array.isArray(headers)) return Object.entries(headers ?? {});
  if (Array.isArray(headers[0])) return headers as Header[];
  return headers.flatMap((name, index): Header[] =>
    index % 2 ? [] : [[name, headers[index + 1]]],
  );
}

function isNamed([given]: Header, name: string): boolean {
  return String(given).toLowerCase() === name;
}
