import type { AppSecrets } from "../../secrets/AppSecrets.js";
import { FILE_SUFFIX } from "../sources/env/textSettings.js";

/** Keeps the secrets of `.env` masked, also those that no prefix brings into the config. */
export class DotenvSecrets {
  readonly #secrets: AppSecrets;
  #ofGoodLoad: (() => void)[] = [];
  readonly #ofLatestLoad: (() => void)[] = [];

  constructor(secrets: AppSecrets) {
    this.#secrets = secrets;
  }

  /** A refused load's values stay masked until now, since its error may quote them. */
  beginLoad(): void {
    for (const release of this.#ofLatestLoad.splice(0)) release();
  }

  readonly keep = (name: string, value: string): void => {
    // The path of a secret file is not a secret, and a report must be able to show it.
    if (!FILE_SUFFIX.test(name)) this.#ofLatestLoad.push(this.#secrets.keep([], { [name]: value }));
  };

  noteApplied(): void {
    for (const release of this.#ofGoodLoad) release();
    this.#ofGoodLoad = this.#ofLatestLoad.splice(0);
  }
}
