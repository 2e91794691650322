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
import type { Reading, UnreadReference } from "./Reading.js";

const REFERENCE = /^\$\{file:(.+)\}$/;

/** Whether a value is `"${file:PATH}"`, or holds such a text. */
export function hasReference(value: unknown): boolean {
  if (typeof value === "string") return REFERENCE.test(value);
  return (isTable(value) || isList(value)) && Object.values(value).some(hasReference);
}

/** The references that could not be read, and that no later layer of a config has replaced. */
export function unreadIn(config: Table, { unread }: Reading): UnreadReference[] {
  return [...unread.values()].filter(({ path, text }) => readPath(config, path) === text);
}

/** A document as a layer, with the text of its file in place of each `"${file:PATH}"`. */
export async function toLayer(
  document: Document,
  { reading, home, env }: FileContext,
  mayReadFiles: boolean,
): Promise<Layer> {
  const texts = new Map<string, string>();

  async function read(reference: string, path: Path): Promise<string | undefined> {
    const place = document.placeOf(path);
    if (!mayReadFiles) {
      const rule = "A file that findUp found, or that it includes, may not use ${file:…}";
      const reason =
        "since it comes with any cloned repository. Move this setting to your own file.";
      throw errorAt("APPCORE_INVALID_VALUE", place, `${rule}, ${reason}`);
    }
    const file = home.expand(
      REFERENCE.exec(reference)![1]!,
      dirname(place.file!),
      env,
      () => place,
    );
    try {
      if (!texts.has(file)) texts.set(file, await readSecretText(reading, file, formatKey(path)));
      return texts.get(file)!;
    } catch (error) {
      if (!(error instanceof AppcoreError) || error.file !== file) throw error;
      const named = withNote(error, `Named at ${formatPlace(place)}`);
      reading.unread.set(formatKey(path), { path, text: reference, error: named });
      return undefined;
    }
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
    const { file, line } = document.placeOf(path);
    return { kind: "file", file: file!, ...(line && { line }) };
  };
  if (!hasReference(document.data)) return { data: document.data, sourceOf };
  const { data, secret } = await fill(document.data, []);
  return { data: data as Table, secretPart: secret as Table, sourceOf };
}
