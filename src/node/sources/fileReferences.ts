import { dirname } from "node:path";
import { AppcoreError } from "../../../machines/AppcoreError.js";
import { formatKey, type Path } from "../../../machines/config/keys.js";
import { readPath } from "../../../machines/config/paths.js";
import { isList, isTable, type Table } from "../../../machines/config/Table.js";
import { formatPlace } from "../../config/describeSource.js";
import type { Layer } from "../../config/Origins.js";
import { errorAt, withNote } from "../files/errorAt.js";
import { readSecretText } from "./env/secretFiles.js";
import type { Document } from "./formats/Document.js";
import type { FileContext } from "./Includes.js";
import type { LoadPass } from "./LoadPass.js";

const REFERENCE = /^\$\{file:(.+)\}$/;

/** Whether a value is `"${file:PATH}"`, or holds such a text. */
export function hasReference(value: unknown): boolean {
  if (typeof value === "string") return REFERENCE.test(value);
  return (isTable(value) || isList(value)) && Object.values(value).some(hasReference);
}

/** The references that could not be read, and that no later layer of a config has replaced. */
export function unreadIn(config: Table, pass: LoadPass): { path: Path; error: AppcoreError }[] {
  return [...pass.unread.values()].filter(({ path, text }) => readPath(config, path) === text);
}

/** A document as a layer, with the text of its file in place of each `"${file:PATH}"`. */
export async function toLayer(
  document: Document,
  { pass, home, env }: FileContext,
  mayReadFiles: boolean,
): Promise<Layer> {
  const texts = new Map<string, string>();

  async function read(text: string, path: Path): Promise<string | undefined> {
    const place = document.placeOf(path);
    if (!mayReadFiles) {
      const rule = "A file that findUp found, or that it includes, may not use ${file:…}";
      const fix = "Move this setting to your own file.";
      const message = `${rule}, since it comes with any cloned repository. ${fix}`;
      throw errorAt("APPCORE_INVALID_VALUE", place, message);
    }
    const file = home.expand(REFERENCE.exec(text)![1]!, dirname(document.file), env, () => place);
    try {
      if (!texts.has(file)) texts.set(file, await readSecretText(pass, file, formatKey(path)));
    } catch (cause) {
      if (!(cause instanceof AppcoreError) || cause.file !== file) throw cause;
      // It fails the load only if no later layer replaces the value, and its service is not off.
      const error = withNote(cause, `Named at ${formatPlace(place)}`);
      pass.unread.set(formatKey(path), { path, text, error });
    }
    return texts.get(file);
  }

  /** `secret` has only what came from files, with an array's indexes as keys. */
  async function fill(value: unknown, path: Path): Promise<{ data: unknown; secret: unknown }> {
    if (typeof value === "string") {
      const text = await read(value, path);
      return { data: text ?? value, secret: text };
    }
    const data = (isList(value) ? [...value] : { ...(value as Table) }) as Record<string, unknown>;
    const secret: Record<string, unknown> = {};
    for (const name of Object.keys(data).filter((name) => hasReference(data[name])))
      ({ data: data[name], secret: secret[name] } = await fill(data[name], [...path, name]));
    return { data: Object.freeze(data), secret: Object.freeze(secret) };
  }

  const sourceOf: Layer["sourceOf"] = (path) => {
    const { line } = document.placeOf(path);
    return { kind: "file", file: document.file, ...(line && { line }) };
  };
  if (!hasReference(document.data)) return { data: document.data, sourceOf };
  const { data, secret } = await fill(document.data, []);
  return { data: data as Table, secretPart: secret as Table, sourceOf };
}
