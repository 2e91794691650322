import type { AppcoreError } from "../../../machines/AppcoreError.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { warn } from "../../app/base/platform.js";
import { maskedError } from "../../secrets/maskedError.js";
import { printable } from "../../secrets/printable.js";
import type { LoadPass } from "../sources/LoadPass.js";

/** Tells the warnings of a load that the load before did not have too, each once and masked. */
export class LoadWarnings {
  readonly #control: AppControl;
  #told: ReadonlySet<string> = new Set();
  #latest: LoadPass | undefined;

  constructor(control: AppControl) {
    this.#control = control;
  }

  /** Without `onWarning` they go to the process. */
  tell(pass: LoadPass, onWarning?: (warning: AppcoreError) => void): void {
    const { app, secrets } = this.#control;
    // Until the start is over, a service or a default that comes after the load may claim a table.
    const mustWait = !onWarning && app.state !== "running" && !app.signal.aborted;
    this.#latest = pass;
    if (mustWait && pass.unclaimedTables.length) {
      const tellAll = (): void => this.tell(this.#latest!, warn);
      app.running(tellAll).signal.addEventListener("abort", tellAll);
    }
    const unclaimed = pass.unclaimedTables.filter(({ key }) => app.get(key!) === undefined);
    const warnings = [...pass.warnings, ...(mustWait ? [] : unclaimed)];
    const byMessage = new Map(warnings.map((warning) => [warning.message, warning]));
    const fresh = [...byMessage.values()].filter(({ message }) => !this.#told.has(message));
    this.#told = new Set(byMessage.keys());
    for (const { code, message, key, file, line } of fresh) {
      // A warning quotes no value, but a key can be a URL with a password in it.
      const { masker } = secrets;
      const text = printable(message.replace(/\S+:\/\/\S+/g, (url) => masker.key(url)));
      (onWarning ?? warn)(
        maskedError(code, text, { file, line, ...(key && { key: masker.key(key) }) }),
      );
    }
  }
}
