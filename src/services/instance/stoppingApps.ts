// XState stops an actor at once, but an app that `fromApp` runs takes time. Both `fromApp` and
// `spawn` have to wait for it.

interface StoppingApp {
  /** The id of the actor that ran it. */
  id: string;
  /** Never rejects. */
  ended: Promise<void>;
}

const bySystem = /* @__PURE__ */ new WeakMap<object, Set<StoppingApp>>();

/** An actor of this actor system has been stopped, and its app has not stopped yet. */
export function noteStopping(system: object, app: StoppingApp): void {
  const stopping = bySystem.get(system) ?? new Set();
  bySystem.set(system, stopping.add(app));
  void app.ended.then(() => stopping.delete(app));
}

/** Resolves when those apps have stopped: all of them, or the ones whose actor had this id. */
export function appsHaveStopped(system: object, id?: string): Promise<unknown> {
  const apps = [...(bySystem.get(system) ?? [])].filter((app) => id === undefined || app.id === id);
  return Promise.all(apps.map(({ ended }) => ended));
}
