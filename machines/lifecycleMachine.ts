import { lifecycleSetup } from "./lifecycleSetup.js";
import type { LifecycleContext } from "./lifecycleTypes.js";
import { firstContext } from "./nextContext.js";

const reportError = ["recordError", "emitError"] as const;

/** While the app starts, its deadline follows `lifecycle.startTimeout`. */
const followDeadline = [
  { guard: "deadlineSet", actions: ["noteDeadline", "disarmDeadline", "armDeadline"] },
  { guard: "deadlineLifted", actions: ["noteDeadline", "disarmDeadline"] },
] as const;

/** The ways out of an unfinished start that wait for no lock. */
const giveUp = {
  deadline: { target: "fail", actions: reportError },
  stop: [{ guard: "hasErrors", target: "fail" }, { target: "stopping" }],
} as const;

/** Runs the host's cleanup, then moves on whether or not that went well. */
const cleanUp = (id: string, target: string) =>
  ({
    id,
    src: "cleanUp",
    input: ({ context }: { context: LifecycleContext }) => context.host,
    onDone: target,
    onError: { target, actions: reportError },
  }) as const;

/**
 * The lifecycle of an app. It advances by itself whenever no lock is held.
 * No state is final, because a finished actor is deaf and config must stay writable.
 */
export const lifecycleMachine = lifecycleSetup.createMachine({
  id: "appcore",
  context: ({ input }) => firstContext(input ?? {}),
  initial: "startup",

  states: {
    startup: {
      after: { 0: { actions: "settle" } },
      always: [
        { guard: "unlockedAndClean", target: "ready" },
        { guard: "unlockedWithErrors", target: "fail" },
        ...followDeadline,
      ],
      on: { ...giveUp, begin: { actions: "restartDeadline" } },
    },
    ready: {
      entry: "unsettle",
      after: { 0: { actions: "settle" } },
      always: [
        { guard: "unlockedAndClean", target: "running" },
        { guard: "unlockedWithErrors", target: "fail" },
        ...followDeadline,
      ],
      // A lock's release moves the app at once, so it does not wait for the timer above.
      on: {
        ...giveUp,
        lock: { actions: ["countLocks", "settleAfterCurrentCode"] },
        settle: { actions: "settle" },
      },
    },
    running: {
      entry: "disarmDeadline",
      exit: "endLateStart",
      on: {
        begin: { actions: "beginLateStart" },
        settle: { actions: "endLateStart" },
        drain: "draining",
        stop: "stopping",
      },
    },
    draining: { after: { drainDelay: "stopping" }, on: { stop: "stopping" } },
    stopping: { entry: "disarmDeadline", invoke: cleanUp("cleanUp", "stopped") },
    stopped: { tags: "finished" },
    fail: {
      entry: "disarmDeadline",
      initial: "rollingBack",
      states: {
        rollingBack: { invoke: cleanUp("rollBack", "rolledBack") },
        rolledBack: { tags: "finished" },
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
});
