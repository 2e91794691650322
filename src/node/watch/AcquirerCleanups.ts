import type { AppControl } from "../../app/api/AppControl.js";
import { warn } from "../../app/base/platform.js";
import { toCleanup } from "../../app/shutdown/Cleanups.js";
import { maskedError } from "../../secrets/maskedError.js";
import { printable } from "../../secrets/printable.js";

/** Runs one cleanup ahead of the app's stop. It never rejects. */
type RunNow = () => Promise<void>;

/** What an acquirer defers. Each cleanup runs once: when its load is not in use, or the app stops. */
export class AcquirerCleanups {
  readonly #control: AppControl;
  #inUse: RunNow[] = [];

  constructor(control: AppControl) {
    this.#control = control;
  }

  /** Gives a load its `defer`. The load resolves to whether it was applied. */
  async during(load: (defer: (cleanup: unknown) => void) => Promise<boolean>): Promise<void> {
    const own: RunNow[] = [];
    let isApplied = false;
    try {
      isApplied = await load((cleanup) => void own.push(this.#add(cleanup)));
    } finally {
      // An acquirer that defers nothing new still uses what it opened before.
      const replaces = isApplied && own.length > 0;
      void runAll(replaces ? this.#inUse : own);
      if (replaces) this.#inUse = own;
    }
  }

  #add(given: unknown): RunNow {
    const { app, code, secrets, shutdown } = this.#control;
    const [cleanup, owner] = [toCleanup(given), code.owner];
    let outcome: Promise<unknown> | undefined;
    const run = (): Promise<unknown> =>
      (outcome ??= new Promise((resolve) => resolve(code.call(cleanup, [app], owner))));
    const remove = shutdown.cleanups.add({ run, name: cleanup.name, owner });
    return async () => {
      await run().catch((error: unknown) => {
        const message = `A cleanup of the acquirer failed: ${secrets.masker.message(error)}`;
        warn(maskedError("APPCORE_CLEANUP_FAILED", printable(message)));
      });
      remove();
    };
  }
}

async function runAll(cleanups: readonly RunNow[]): Promise<void> {
  for (const run of cleanups.toReversed()) await run();
}
