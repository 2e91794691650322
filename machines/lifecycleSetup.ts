import { assign, cancel, enqueueActions, fromPromise, setup } from "xstate";
import type { ConfigWrite } from "./config/applyWrite.js";
import type {
  ChartEvent,
  LifecycleContext,
  LifecycleEmitted,
  LifecycleHost,
  LifecycleInput,
} from "./lifecycleTypes.js";
import { nextConfig, nextErrors, nextLocks, timeoutError } from "./nextContext.js";
import { readTimeout } from "./timeouts.js";

const DEADLINE = "deadline";

/**
 * The guards and actions that the lifecycle chart names. A throw in an action would kill the
 * actor, so each action that takes input catches, changes nothing and emits `refused`.
 */
export const lifecycleSetup = setup({
  types: {} as {
    context: LifecycleContext;
    events: ChartEvent;
    emitted: LifecycleEmitted;
    input: LifecycleInput | undefined;
    tags: "starting" | "finished";
  },

  guards: {
    hasErrors: ({ context }) => context.errors.length > 0,
    unlockedWithErrors: ({ context }) => isUnlocked(context) && context.errors.length > 0,
    unlockedAndClean: ({ context }) => isUnlocked(context) && context.errors.length === 0,
  },

  actors: {
    cleanUp: fromPromise<void, LifecycleHost | undefined>(async ({ input }) => input?.cleanUp?.()),
  },

  actions: {
    settle: assign({ settled: true }),
    unsettle: assign({ settled: false }),
    settleAfterCurrentCode: ({ self }) => queueMicrotask(() => self.send({ type: "settle" })),

    countLocks: enqueueActions(({ context, event, enqueue }) => {
      try {
        enqueue.assign({ locks: nextLocks(context.locks, event) });
      } catch (error) {
        enqueue.emit({ type: "refused", error, event });
      }
    }),

    recordError: enqueueActions(({ context, event, enqueue }) => {
      const given = (event as { error?: unknown }).error;
      const error = event.type === "deadline" ? (given ?? timeoutError(context)) : given;
      enqueue.assign({ errors: nextErrors(context.errors, error) });
      enqueue.emit({ type: "error", error });
    }),

    writeConfig: enqueueActions(({ context, event, enqueue, self }) => {
      try {
        const config = nextConfig(context.config, event as ConfigWrite);
        if (config === context.config) return;
        enqueue.assign({ config });
        if (
          config.lifecycle !== context.config.lifecycle &&
          self.getSnapshot().hasTag("starting")
        ) {
          enqueue("armDeadline" as never);
        }
      } catch (error) {
        enqueue.emit({ type: "refused", error, event });
      }
    }),

    armDeadline: enqueueActions(({ context, enqueue }) => {
      const timeout = readTimeout(context.config, "startTimeout");
      enqueue.cancel(DEADLINE);
      if (timeout === undefined) return;
      const delay = Math.max(0, context.beganAt + timeout - Date.now());
      enqueue.raise({ type: "deadline" }, { id: DEADLINE, delay });
    }),

    disarmDeadline: cancel(DEADLINE),
  },
});

function isUnlocked({ settled, locks }: LifecycleContext): boolean {
  return settled && locks === 0;
}
