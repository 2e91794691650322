import type { AppcoreError } from "../../../machines/AppcoreError.js";
import type { AppSecrets } from "../../secrets/AppSecrets.js";
import { maskedError } from "../../secrets/maskedError.js";
import { printable } from "../../secrets/printable.js";

/** Decides which of a load's warnings are new, and masks them. */
export class LoadWarnings {
  readonly #secrets: AppSecrets;
  #previous: ReadonlySet<string> = new Set();

  constructor(secrets: AppSecrets) {
    this.#secrets = secrets;
  }

  /** The warnings that the load before did not have too, each once. */
  newOnes(warnings: readonly AppcoreError[]): AppcoreError[] {
    const byMessage = new Map(warnings.map((warning) => [warning.message, warning]));
    const fresh = [...byMessage.values()].filter(({ message }) => !this.#previous.has(message));
    this.#previous = new Set(byMessage.keys());
    return fresh.map(({ code, message, key, file, line }) => {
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
