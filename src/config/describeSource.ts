import type { Place } from "../../machines/AppcoreError.js";
import type { Source } from "./Origins.js";

/** A place as `file:line:column`, which editors and terminals can open. */
export function formatPlace({ file, line, column }: Place): string {
  return [file, line, column].filter((part) => part !== undefined).join(":");
}

/** A source in a few words: `file:line`, a variable's name, or its kind. */
export function describeSource(source: Source): string {
  const { kind, name } = source;
  const place = formatPlace(source);
  if (kind === "file") return place || name!;
  const what = name ? `${kind === "env" ? "variable" : kind} ${name}` : kind;
  return place ? `${what}, ${place}` : what;
}
