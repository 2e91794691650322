/** Node's `process`, where there is one. The `appcore` entry must import no Node module. */
export const nodeProcess = (globalThis as { process?: Partial<NodeJS.Process> }).process;

export const isClient = "document" in globalThis || "WorkerGlobalScope" in globalThis;

/** A global, so that the ESM and CommonJS copies send their warnings the same way. */
const ROUTE = Symbol.for("appcore.warnings");
const shared = globalThis as { [ROUTE]?: ((warning: unknown) => void) | undefined };

/** Sends appcore's warnings to `handler`, which must not call `warn`. Returns the remover. */
export function routeWarnings(handler: (warning: unknown) => void): () => void {
  shared[ROUTE] = handler;
  return () => void (shared[ROUTE] = undefined);
}

/** Reports what must not be silent, but is no reason to stop the app. */
export function warn(warning: unknown): void {
  if (shared[ROUTE]) {
    shared[ROUTE](warning);
  } else if (nodeProcess?.emitWarning) {
    nodeProcess.emitWarning(warning instanceof Error ? warning : String(warning));
  } else {
    console.warn(warning);
  }
}

/** Throws from a task of its own, as an uncaught exception. */
export function throwLater(error: unknown): void {
  setTimeout(() => {
    throw error;
  });
}

/** Calls `fire` in a microtask. Jest's fake timers replace `queueMicrotask`, but not promises. */
export function soon(fire: () => unknown): void {
  void Promise.resolve().then(fire);
}

/** A controller whose signal every plugin may listen to without Node warning of a leak. */
export function createAbortController(): AbortController {
  const controller = new AbortController();
  try {
    nodeProcess?.getBuiltinModule?.("events").setMaxListeners(0, controller.signal);
  } catch {
    // Node refuses jsdom's signal, which has no limit to lift.
  }
  return controller;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

// Not every browser has these yet. The fallbacks are the ones that transpilers use.
export const ASYNC_DISPOSE = Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose");
export const DISPOSE = Symbol.dispose ?? Symbol.for("Symbol.dispose");
