import type {
  AnyActorRef,
  EventObject,
  MachineContext,
  MetaObject,
  NonReducibleUnknown,
  ParameterizedObject,
  ProvidedActor,
  StateMachine,
  StateSchema,
} from "xstate";
import { lifecycleSetup } from "./lifecycleSetup.js";
import type {
  ChartContext,
  ChartEvent,
  LifecycleContext,
  LifecycleEmitted,
  LifecycleEvent,
  LifecycleInput,
  LifecycleValue,
  LooseConfig,
} from "./lifecycleTypes.js";
import { firstContext } from "./nextContext.js";

const reportError = ["recordError", "emitError"] as const;

/** While the app starts, its deadline follows `lifecycle.startTimeout`. */
const followDeadline = [
  { guard: "deadlineSet", actions: ["noteDeadline", "disarmDeadline", "armDeadline"] },
  { guard: "deadlineLifted", actions: ["noteDeadline", "disarmDeadline"] },
] as const;

/** The ways out of an unfinished start that wait for no lock. */
const giveUp = {
  deadline: { guard: "isInternal", target: "fail", actions: reportError },
  stop: [{ guard: "hasErrors", target: "fail" }, { target: "stopping" }],
} as const;

/** A restored actor enters its state again, which starts that state's timers. */
const resume = (target: string) =>
  ({ guard: "isInternal", target, reenter: true, actions: "forgetDeadline" }) as const;

/** Runs the host's cleanup, then moves on whether or not that went well. */
const cleanUp = (id: string, target: string) =>
  ({
    id,
    src: "cleanUp",
    input: ({ context }: { context: ChartContext }) => context.host,
    onDone: target,
    onError: { target, actions: reportError },
  }) as const;

type Chart<Context extends MachineContext, Event extends EventObject> = StateMachine<
  Context,
  Event,
  Record<string, AnyActorRef | undefined>,
  ProvidedActor,
  ParameterizedObject,
  ParameterizedObject,
  string,
  LifecycleValue,
  "finished",
  LifecycleInput | void,
  NonReducibleUnknown,
  LifecycleEmitted,
  MetaObject,
  StateSchema
>;

/** No state is final, because a finished actor is deaf and config must stay writable. */
export const lifecycleChart = lifecycleSetup.createMachine({
  id: "appcore",
  description: "The life of an app. It advances by itself whenever no lock is held.",
  context: ({ input }) => firstContext(input ?? {}),
  invoke: { id: "noticeRestore", src: "noticeRestore" },
  initial: "startup",

  states: {
    startup: {
      description: "Plugins and services start. Each holds a lock until it is done.",
      after: { 0: { actions: "settle" } },
      always: [
        { guard: "unlockedAndClean", target: "ready" },
        { guard: "unlockedWithErrors", target: "fail" },
        ...followDeadline,
      ],
      on: {
        ...giveUp,
        begin: { guard: "isInternal", actions: ["noteBeginning", "forgetDeadline"] },
        resume: resume("startup"),
      },
    },
    ready: {
      description: "Everything has started. Hooks may take locks for last work.",
      entry: "unsettle",
      after: { 0: { actions: "settle" } },
      always: [
        { guard: "unlockedAndClean", target: "running" },
        { guard: "unlockedWithErrors", target: "fail" },
        ...followDeadline,
      ],
      on: {
        ...giveUp,
        // A lock's release moves the app at once, so it does not wait for the timer above.
        lock: { actions: ["countLocks", "settleAfterCurrentCode"] },
        settle: { guard: "isInternal", actions: "settle" },
        resume: resume("ready"),
      },
    },
    running: {
      description: "The app does its work. An error no longer fails it.",
      entry: "disarmDeadline",
      exit: "endLateStart",
      on: {
        begin: { guard: "isInternal", actions: "beginLateStart" },
        settle: { guard: "isInternal", actions: "endLateStart" },
        drain: "draining",
        stop: "stopping",
      },
    },
    draining: {
      description: "The app still serves, but is no longer ready for new traffic.",
      after: { drainDelay: "stopping" },
      on: { stop: "stopping", resume: resume("draining") },
    },
    stopping: {
      description: "The cleanups run, users before what they need.",
      entry: "disarmDeadline",
      invoke: cleanUp("cleanUp", "stopped"),
    },
    stopped: { description: "The stop is over.", tags: "finished" },
    fail: {
      description: "The start has failed.",
      entry: "disarmDeadline",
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
}) as unknown as Chart<ChartContext, ChartEvent>;

/** The chart as programs see it, without the events and fields that only an app uses. */
export type LifecycleMachine<Config = LooseConfig> = Chart<
  LifecycleContext<Config>,
  LifecycleEvent
>;

/** The lifecycle of an app. It advances by itself whenever no lock is held. */
export const lifecycleMachine = lifecycleChart as unknown as LifecycleMachine;
