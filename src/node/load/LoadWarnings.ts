import type { AppcoreError } from "../../../machines/AppcoreError.js";
import type { AppSecrets } from "../../secrets/AppSecrets.js";
import { maskedError } from "../../secrets/maskedError.js";
import { printable } from "../../secrets/printable.js";

/** Decides which of a load's warnings are told, and makes them fit to be shown. */
export class LoadWarnings {
  readonly #secrets: AppSecrets;
  #told: ReadonlySet<string> = new Set();

  constructor(secrets: AppSecrets) {
    this.#secrets = secrets;
  }

  /** The warnings that the load before did not have too, each once. */
  untold(warnings: readonly AppcoreError[]): AppcoreError[] {
    const byMessage = new Map(warnings.map((warning) => [warning.message, warning]));
    const untold = [...byMessage.values()].filter(({ message }) => !this.#told.has(message));
    this.#told = new Set(byMessage.keys());
    return untold.map(({ code, message, key, file, line }) => {
      // A warning quotes no value, but a key can be a URL with a password in it.
      const { masker } = this.#secrets;
      const details = { file, line, ...(key && { key: masker.key(key) }) };
      return maskedError(
        code,
        printable(message.replace(/\S+:\/\/\S+/g, (url) => masker.key(url))),
        details,
      );
    });
  }
}
