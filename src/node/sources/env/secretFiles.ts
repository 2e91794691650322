import { statSync } from "node:fs";
import { resolve } from "node:path";
import { AppcoreError } from "../../../../machines/AppcoreError.js";
import { withNote } from "../../files/errorAt.js";
import { readText, unreadable } from "../../files/readText.js";
import type { LoadPass } from "../LoadPass.js";
import type { TextSetting } from "./textSettings.js";

const FINAL_NEWLINE = /\r?\n$|\r$/;

/** The text of a secret file, without its final newline. `name` is the variable or key that named the file. */
export async function readSecretText(pass: LoadPass, file: string, name: string): Promise<string> {
  const text = (await pass.read(file)).replace(FINAL_NEWLINE, "");
  if (text !== text.trimEnd() && !text.trimEnd().includes("\n")) {
    const effect = "The secret ends in a space or a blank line, which counts as part of it.";
    const fix = "Remove that from the file, unless it is meant.";
    pass.suspect({ kind: "file", file }, name, `${effect} ${fix}`);
  }
  return text;
}

/** The secret files that the `_FILE` variables of one load name. */
export class SecretFiles {
  readonly #pass: LoadPass;
  readonly #texts = new Map<string, string | AppcoreError>();

  constructor(pass: LoadPass) {
    this.#pass = pass;
  }

  /** An error is kept for `textOf`, since the variable may belong to a service that is off. */
  async read(variable: TextSetting): Promise<void> {
    const [file, name] = [fileOf(variable), variable.source.name!];
    try {
      this.#texts.set(name, await readSecretText(this.#pass, file, name));
    } catch (error) {
      if (!(error instanceof AppcoreError) || error.file !== file) throw error;
      this.#texts.set(name, withNote(error, `Named by the variable ${name}`));
    }
  }

  textOf(variable: TextSetting): string {
    const name = variable.source.name!;
    if (!this.#texts.has(name)) this.#texts.set(name, this.#readLate(fileOf(variable)));
    const text = this.#texts.get(name)!;
    if (typeof text === "string") return text;
    throw text;
  }

  /** For a key that a default has made known after the load. That cannot wait for a pipe. */
  #readLate(file: string): string {
    try {
      this.#pass.track(file);
      const stats = statSync(file);
      if (!stats.isFile()) throw new Error("It is not an ordinary file.");
      return readText(file, stats.size).replace(FINAL_NEWLINE, "");
    } catch (error) {
      throw unreadable(file, error);
    }
  }
}

export function fileOf({ value }: TextSetting): string {
  return resolve((value as string).trim());
}
