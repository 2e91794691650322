import type { AppControl } from "../app/api/AppControl.js";
import type { Listener } from "../app/base/Emitter.js";

/** What the parts of an instance need in order to run its code, and to speak of it. */
export interface Runner {
  readonly control: Pick<AppControl, "abort" | "background" | "secrets" | "shutdown" | "waits">;
  /** The service in masked words: `service "db"`. */
  describe(): string;
  /** Calls the service's own code. A throw comes back as a rejection. */
  call(code: Listener, ...args: unknown[]): Promise<unknown>;
}
