import { lifecycleSetup } from "./lifecycleSetup.js";
import { firstContext } from "./nextContext.js";

/** The ways out of an unfinished start that wait for no lock. */
const giveUp = {
  deadline: { target: "fail", actions: "recordError" },
  stop: [{ guard: "hasErrors", target: "fail" }, { target: "stopping" }],
} as const;

/**
 * The lifecycle of an app. It advances by itself whenever no lock is held.
 * No state is final, because a finished actor is deaf and config must stay writable.
 */
export const lifecycleMachine = lifecycleSetup.createMachine({
  id: "appcore",
  context: ({ input }) => firstContext(input),
  initial: "startup",

  states: {
    startup: {
      tags: "starting",
      entry: "armDeadline",
      after: { 0: { actions: "settle" } },
      always: [
        { guard: "unlockedAndClean", target: "ready" },
        { guard: "unlockedWithErrors", target: "fail" },
      ],
      on: giveUp,
    },
    ready: {
      tags: "starting",
      entry: ["unsettle", "settleAfterCurrentCode"],
      always: [
        { guard: "unlockedAndClean", target: "running" },
        { guard: "unlockedWithErrors", target: "fail" },
      ],
      on: { ...giveUp, settle: { actions: "settle" } },
    },
    running: {
      entry: "disarmDeadline",
      on: { stop: "stopping" },
    },
    stopping: {
      entry: "disarmDeadline",
      invoke: {
        id: "cleanUp",
        src: "cleanUp",
        input: ({ context }) => context.host,
        onDone: "stopped",
        onError: { target: "stopped", actions: "recordError" },
      },
    },
    stopped: { tags: "finished" },
    fail: {
      entry: "disarmDeadline",
      initial: "rollingBack",
      states: {
        rollingBack: {
          invoke: {
            id: "rollBack",
            src: "cleanUp",
            input: ({ context }) => context.host,
            onDone: "rolledBack",
            onError: { target: "rolledBack", actions: "recordError" },
          },
        },
        rolledBack: { tags: "finished" },
      },
    },
  },

  on: {
    lock: { actions: "countLocks" },
    release: { actions: "countLocks" },
    error: { actions: "recordError" },
    "config.set": { actions: "writeConfig" },
    "config.reset": { actions: "writeConfig" },
    "config.defaults": { actions: "writeConfig" },
    "config.unset": { actions: "writeConfig" },
    "config.update": { actions: "writeConfig" },
    "config.load": { actions: "writeConfig" },
  },
});
