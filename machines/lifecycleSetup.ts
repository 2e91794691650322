import { assign, cancel, emit, fromPromise, raise, setup } from "xstate";
import { ageOf, tick } from "./clock.js";
import type { ConfigWrite } from "./config/applyWrite.js";
import type {
  ChartEvent,
  LifecycleContext,
  LifecycleEmitted,
  LifecycleHost,
  LifecycleInput,
} from "./lifecycleTypes.js";
import { nextConfig, nextLocks, timeoutError } from "./nextContext.js";
import { nextErrors } from "./nextErrors.js";
import { readTimeout } from "./timeouts.js";

const DEADLINE = "deadline";

/**
 * The guards and actions that the lifecycle chart names. A throw in an action would kill the
 * actor, so an action that meets bad input only notes a refusal, which the chart then emits.
 */
export const lifecycleSetup = setup({
  types: {} as {
    context: LifecycleContext;
    events: ChartEvent;
    emitted: LifecycleEmitted;
    // XState drops `undefined` here, and would then demand an input.
    input: LifecycleInput | void;
    tags: "finished";
  },

  guards: {
    hasErrors: ({ context }) => context.errors.length > 0,
    unlockedWithErrors: ({ context }) => isUnlocked(context) && context.errors.length > 0,
    unlockedAndClean: ({ context }) => isUnlocked(context) && context.errors.length === 0,
    hasRefusal: ({ context }) => context.refusal !== undefined,
    deadlineSet: ({ context }) => isDeadlineStale(context) && startTimeout(context) !== undefined,
    deadlineLifted: ({ context }) =>
      isDeadlineStale(context) && startTimeout(context) === undefined,
  },

  delays: { drainDelay: ({ context }) => readTimeout(context.config, "drainDelay") ?? 0 },

  actors: {
    cleanUp: fromPromise<void, LifecycleHost | undefined>(async ({ input }) => input?.cleanUp?.()),
  },

  actions: {
    settle: assign({ settled: true }),
    unsettle: assign({ settled: false }),
    settleAfterCurrentCode: ({ context, self }) => {
      const settle = (): unknown =>
        self.getSnapshot().context.settled || self.send({ type: "settle" });
      // A promise, because Jest's fake timers replace `queueMicrotask`.
      if (!context.settled) void Promise.resolve().then(settle);
    },
    beginLateStart: assign({ isStartingLate: true }),
    endLateStart: assign({ isStartingLate: false }),

    countLocks: assign(({ context, event }) => {
      try {
        return { locks: nextLocks(context.locks, event) };
      } catch (error) {
        return { refusal: { error, event } };
      }
    }),
    writeConfig: assign(({ context, event }) => {
      try {
        return { config: nextConfig(context.config, event as ConfigWrite) };
      } catch (error) {
        return { refusal: { error, event } };
      }
    }),
    emitRefusal: emit(({ context }) => ({ type: "refused" as const, ...context.refusal! })),
    forgetRefusal: assign({ refusal: undefined }),

    recordError: assign(({ context, event }) => {
      const given = (event as { error?: unknown }).error;
      const error = event.type === "deadline" ? (given ?? timeoutError(context)) : given;
      return { errors: nextErrors(context.errors, error) };
    }),
    emitError: emit(({ context }) => ({ type: "error" as const, error: context.errors.at(-1) })),

    noteDeadline: assign({ timeout: ({ context }) => startTimeout(context) }),
    restartDeadline: assign({ beganTick: () => tick(), timeout: undefined }),
    disarmDeadline: cancel(DEADLINE),
    armDeadline: raise(
      { type: "deadline" },
      {
        id: DEADLINE,
        delay: ({ context }) => Math.max(0, context.timeout! - ageOf(context.beganTick)),
      },
    ),
  },
});

function isUnlocked({ settled, locks }: LifecycleContext): boolean {
  return settled && locks === 0;
}

function startTimeout({ config }: LifecycleContext): number | undefined {
  return readTimeout(config, "startTimeout");
}

function isDeadlineStale(context: LifecycleContext): boolean {
  return startTimeout(context) !== context.timeout;
}
