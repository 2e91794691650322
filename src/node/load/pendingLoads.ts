import type { AppView } from "../../app/api/AppView.js";
import type { Loader } from "./Loader.js";

// `run` may be given only the promise of an app. This is how it learns of the app behind it.

/** The first load of an app that `prepare` has not handed out yet. */
export type PendingLoad = Pick<Loader, "control" | "since" | "step" | "startTimeout">;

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
