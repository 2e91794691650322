import { assign, createMachine, emit, fromPromise } from "xstate";
import { expected } from "./AppcoreError.js";
import { adopt } from "./config/adopt.js";
import { applyWrite, assertTable, type ConfigWrite } from "./config/applyWrite.js";
import { EMPTY, type Table } from "./config/Table.js";
import type { Chart, ChartContext, ChartEvent, ChartTypes, Host } from "./lifecycleTypes.js";
import { nextErrors } from "./nextErrors.js";
import { checkTimeouts, readTimeout } from "./timeouts.js";

/** The key of what only appcore may say in an event. The chart ignores an internal event that lacks it. */
export const INTERNAL = Symbol.for("appcore.internal");

/** Marks an event as appcore's own. `details` are for the app, and the chart does not read them. */
export function internal<Event extends ChartEvent>(event: Event, details: object = {}): Event {
  return { ...event, [INTERNAL]: details };
}

/** A throw in an action would kill the actor, so bad input is noted, and the chart then emits it. */
function orRefuse(change: (context: ChartContext, event: ChartEvent) => Partial<ChartContext>) {
  return ({ context, event }: { context: ChartContext; event: ChartEvent }) => {
    try {
      return change(context, event);
    } catch (error) {
      return { refusal: { error, event } };
    }
  };
}

function nextConfig({ config, host }: ChartContext, event: ChartEvent): Table {
  const stored = host?.configAfter?.(event);
  if (stored) return stored;
  if (event.type === "config.load")
    throw expected("APPCORE_INVALID_ARGUMENT", "one of the chart's public events", event.type);
  return checkTimeouts(applyWrite(config, event as ConfigWrite));
}

/** The count never drops below zero, or a stray release would cancel a lock yet to come. */
function nextLocks(locks: number, { type, count = 1 }: { type: string; count?: number }): number {
  if (!Number.isSafeInteger(count) || count < 0) {
    throw expected("APPCORE_INVALID_ARGUMENT", "a whole, positive count of locks", count);
  }
  return type === "lock" ? locks + count : Math.max(0, locks - count);
}

function isUnlocked({ settled, locks }: ChartContext): boolean {
  return settled && locks === 0;
}

const reportError = ["recordError", "emitError"] as const;

/** The ways out of an unfinished start that wait for no lock. */
const giveUp = {
  deadline: { guard: "isInternal", target: "fail", actions: reportError },
  stop: [{ guard: "hasErrors", target: "fail" }, { target: "stopping" }],
} as const;

/** Runs the host's cleanup, then moves on whether or not that went well. */
const cleanUp = (id: string, target: string) =>
  ({
    id,
    src: "cleanUp",
    input: ({ context }: { context: ChartContext }) => context.host,
    onDone: target,
    onError: { target, actions: reportError },
  }) as const;

/**
 * The chart that an app runs. `bareMachine.ts` adds what it needs to run without one. No state is
 * final, because a finished actor is deaf and config must stay writable.
 */
export const lifecycleChart = createMachine(
  {
    id: "appcore",
    description: "The life of an app. It advances by itself whenever no lock is held.",
    types: {} as ChartTypes,
    context({ input }) {
      const { config: given = EMPTY, host } = input ?? {};
      assertTable(given);
      const config = checkTimeouts(adopt(given));
      return { config, locks: 0, errors: Object.freeze([]), settled: false, host };
    },
    initial: "startup",

    states: {
      startup: {
        description: "Plugins and services start. Each holds a lock until it is done.",
        after: { 0: { actions: "settle" } },
        always: [
          { guard: "unlockedAndClean", target: "ready" },
          { guard: "unlockedWithErrors", target: "fail" },
        ],
        on: giveUp,
      },
      ready: {
        description: "Everything has started. Hooks may take locks for last work.",
        entry: "unsettle",
        after: { 0: { actions: "settle" } },
        always: [
          { guard: "unlockedAndClean", target: "running" },
          { guard: "unlockedWithErrors", target: "fail" },
        ],
        on: {
          ...giveUp,
          // A lock's release moves the app at once, so it does not wait for the timer above.
          lock: { actions: ["countLocks", "settleAfterCurrentCode"] },
          settle: { guard: "isInternal", actions: "settle" },
        },
      },
      running: {
        description: "The app does its work. An error no longer fails it.",
        on: { drain: "draining", stop: "stopping" },
      },
      draining: {
        description: "The app still serves, but is no longer ready for new traffic.",
        after: { drainDelay: "stopping" },
        on: { stop: "stopping" },
      },
      stopping: {
        description: "The cleanups run, users before what they need.",
        invoke: cleanUp("cleanUp", "stopped"),
      },
      stopped: { description: "The stop is over.", tags: "finished" },
      fail: {
        description: "The start has failed.",
        initial: "rollingBack",
        states: {
          rollingBack: {
            description: "What had started is cleaned up.",
            invoke: cleanUp("rollBack", "rolledBack"),
          },
          rolledBack: { description: "The rollback is over.", tags: "finished" },
        },
      },
    },

    always: { guard: "hasRefusal", actions: ["emitRefusal", "forgetRefusal"] },
    on: {
      lock: { actions: "countLocks" },
      release: { actions: "countLocks" },
      error: { actions: reportError },
      "config.set": { actions: "writeConfig" },
      "config.reset": { actions: "writeConfig" },
      "config.defaults": { actions: "writeConfig" },
      "config.unset": { actions: "writeConfig" },
      "config.update": { actions: "writeConfig" },
      "config.load": { actions: "writeConfig" },
    },
  },
  // Not through `setup`, which would bring every action of XState into a browser's bundle.
  {
    guards: {
      isInternal: ({ event }) => INTERNAL in event,
      hasErrors: ({ context }) => context.errors.length > 0,
      unlockedWithErrors: ({ context }) => isUnlocked(context) && context.errors.length > 0,
      unlockedAndClean: ({ context }) => isUnlocked(context) && context.errors.length === 0,
      hasRefusal: ({ context }) => context.refusal !== undefined,
    },
    delays: { drainDelay: ({ context }) => readTimeout(context.config, "drainDelay") ?? 0 },
    actors: {
      cleanUp: fromPromise<void, Host | undefined>(async ({ input }) => input?.cleanUp?.()),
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
      countLocks: assign(orRefuse(({ locks }, event) => ({ locks: nextLocks(locks, event) }))),
      writeConfig: assign(orRefuse((context, event) => ({ config: nextConfig(context, event) }))),
      emitRefusal: emit(({ context }) => ({ type: "refused" as const, ...context.refusal! })),
      forgetRefusal: assign({ refusal: undefined }),
      recordError: assign(({ context, event }) => ({
        errors: nextErrors(context.errors, (event as { error?: unknown }).error),
      })),
      emitError: emit(({ context }) => ({ type: "error" as const, error: context.errors.at(-1) })),
    },
  },
) as unknown as Chart<ChartContext, ChartEvent>;
