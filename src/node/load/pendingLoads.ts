import type { AppControl } from "../../app/api/AppControl.js";
import type { AppView } from "../../app/api/AppView.js";

// `run` may be given only the promise of an app. This is how it learns of the app behind it.

/** The first load of an app that `prepare` has not handed out yet. */
export interface PendingLoad {
  readonly control: AppControl;
  /** The `tick()` at which the load began. */
  readonly since: number;
  /** What the load is waiting for, such as "the acquirer". Undefined once it has ended. */
  readonly step: string | undefined;
  /** In milliseconds, from `defaults`, a variable or an override. `.env` may still change it. */
  readonly startTimeout: number | undefined;
}

type Listener = (load: PendingLoad) => void;

const pending = new Set<PendingLoad>();
const listeners = new Set<Listener>();

/** The app behind each rejection of `prepare`. It knows the secrets that a report must hide. */
export const failedLoads = new WeakMap<object, AppView>();

/** Tells of each pending load now, and whenever one begins a step or ends. Returns the remover. */
export function followPendingLoads(listener: Listener): () => void {
  listeners.add(listener);
  for (const load of pending) listener(load);
  return () => void listeners.delete(listener);
}

/** A load has begun a step, or has ended. */
export function announceStep(load: PendingLoad): void {
  if (load.step === undefined) pending.delete(load);
  else pending.add(load);
  for (const listener of listeners) listener(load);
}
