import { assign, cancel, emit, fromCallback, fromPromise, raise, setup } from "xstate";
import type { ConfigWrite } from "./config/applyWrite.js";
import { internal, isInternal } from "./internalEvents.js";
import type {
  ChartEvent,
  ChartContext,
  LifecycleEmitted,
  LifecycleHost,
  LifecycleInput,
} from "./lifecycleTypes.js";
import { hostTime, nextConfig, nextLocks, timeoutError } from "./nextContext.js";
import { nextErrors } from "./nextErrors.js";
import { readTimeout } from "./timeouts.js";

const DEADLINE = "deadline";

/** XState starts invoked actors again in a restored snapshot, but not timers. This one says so. */
const noticeRestore = fromCallback<ChartEvent, boolean | undefined>(
  ({ input: isRestored, sendBack }) => {
    if (isRestored) sendBack(internal({ type: "resume" }));
  },
);

/**
 * The guards and actions that the lifecycle chart names. A throw in an action would kill the
 * actor, so an action that meets bad input only notes a refusal, which the chart then emits.
 */
export const lifecycleSetup = setup({
  types: {} as {
    context: ChartContext;
    events: ChartEvent;
    emitted: LifecycleEmitted;
    // XState drops `undefined` here, and would then demand an input.
    input: LifecycleInput | void;
    tags: "finished";
  },

  guards: {
    isInternal: ({ event }) => isInternal(event),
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
    noticeRestore: {
      ...noticeRestore,
      restoreSnapshot: (snapshot) => ({ ...snapshot, input: true }),
    } as typeof noticeRestore,
    cleanUp: fromPromise<void, LifecycleHost | undefined>(async ({ input }) => input?.cleanUp?.()),
  },

  actions: {
    settle: assign({ settled: true }),
    unsettle: assign({ settled: false }),
    settleAfterCurrentCode: ({ context, self }) => {
      const settle = (): unknown =>
        self.getSnapshot().context.settled || self.send(internal({ type: "settle" }));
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
    forgetDeadline: assign({ timeout: undefined }),
    noteBeginning: assign({ beganTick: ({ context }) => hostTime(context.host) }),
    disarmDeadline: cancel(DEADLINE),
    armDeadline: raise(internal({ type: "deadline" }), {
      id: DEADLINE,
      delay: ({ context: { timeout, host, beganTick } }) =>
        Math.max(0, timeout! - Math.max(0, Math.round(hostTime(host) - beganTick))),
    }),
  },
});

function isUnlocked({ settled, locks }: ChartContext): boolean {
  return settled && locks === 0;
}

function startTimeout({ config }: ChartContext): number | undefined {
  return readTimeout(config, "startTimeout");
}

function isDeadlineStale(context: ChartContext): boolean {
  return startTimeout(context) !== context.timeout;
}
