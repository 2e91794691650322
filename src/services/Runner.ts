import type { AppControl } from "../app/api/AppControl.js";
import type { Listener } from "../app/base/Emitter.js";

/** The ways in which a service's own code can fail, beside a failed attempt or check. */
export type Trouble =
  /** A task threw, and will be run again. */
  | "task threw"
  /** A task has used up its attempts. */
  | "task spent"
  /** Tasks did not end within `stopTimeout`. */
  | "tasks overdue"
  /** `start` threw as a stop began or waited for it, and not because of that stop. */
  | "aborted start threw"
  /** `start` threw after it had been left behind. */
  | "abandoned start threw"
  /** Anything else went wrong in stopping: a cleanup, a task on its way out, or a start that hung. */
  | "stop failed";

/** What the parts of an instance need in order to run its code, and to speak of it. */
export interface Runner {
  readonly control: Pick<AppControl, "abort" | "background" | "secrets" | "shutdown" | "waits">;
  /** The service in masked words: `service "db"`. */
  describe(): string;
  onTrouble(trouble: Trouble, error: unknown): void;
  /** Calls the service's own code. A throw comes back as a rejection. */
  call(code: Listener, ...args: unknown[]): Promise<unknown>;
}
