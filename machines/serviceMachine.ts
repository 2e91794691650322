import { assign, setup } from "xstate";

export type ServiceState =
  | "waiting"
  | "starting"
  | "retrying"
  | "up"
  | "unhealthy"
  | "stopping"
  | "stopped"
  | "failed"
  | "skipped"
  | "off";

export interface ServiceContext {
  /** The number of the attempt under way, or of the last one. It is 0 before the first. */
  attempt: number;
  /** How many attempts are allowed. */
  attempts: number;
  /** Whether the instance has a value that others may use. */
  hasValue: boolean;
  /** The latest failure, until the instance is well again. */
  error: unknown;
}

export type ServiceEvent =
  | { type: "needs.up" | "start" | "skip" | "started" | "retry" }
  | { type: "checks.passed" | "stop" | "stopped" | "switchOff" | "switchOn" }
  /** `fail` is a failure that no retry can mend. */
  | { type: "attempt.failed" | "check.failed" | "task.failed" | "fail"; error: unknown };

/** The actions that begin work. The work answers with an event, unless `cancelWork` comes first. */
export const SERVICE_WORK = [
  "readTable",
  "runAttempt",
  "pause",
  "serve",
  "stopAttempt",
  "finish",
] as const;

const fail = { target: "failed", actions: "noteError" } as const;
/** Stands in for an action that the host supplies. */
const byHost = (): void => {};

// The pure wrapper lets a bundler drop this chart from a program that has no service.
/** Runs one instance of a service. Its host supplies the work through `provide`, so alone it does none. */
export const serviceMachine = /* @__PURE__ */ (() =>
  setup({
    types: {} as {
      context: ServiceContext;
      events: ServiceEvent;
      input: { attempt?: number | undefined; attempts?: number | undefined } | void;
    },
    guards: {
      hasAttemptsLeft: ({ context }) => context.attempt < context.attempts,
      hasValue: ({ context }) => context.hasValue,
    },
    actions: {
      readTable: byHost,
      runAttempt: byHost,
      pause: byHost,
      stopAttempt: byHost,
      serve: byHost,
      finish: byHost,
      cancelWork: byHost,
      countAttempt: assign({ attempt: ({ context }) => context.attempt + 1 }),
      noteError: assign({ error: ({ event }) => ("error" in event ? event.error : undefined) }),
      noteWell: assign({ hasValue: true, error: undefined }),
      forgetError: assign({ error: undefined }),
      dropValue: assign({ hasValue: false }),
    },
  }).createMachine({
    id: "service",
    context: ({ input }) => ({
      attempt: input?.attempt ?? 0,
      attempts: input?.attempts ?? 1,
      hasValue: false,
      error: undefined,
    }),
    initial: "waiting",

    states: {
      waiting: {
        exit: "cancelWork",
        on: {
          "needs.up": { actions: "readTable" },
          start: "starting",
          // An optional service whose last instance crashed pauses before its next attempt.
          "attempt.failed": { target: "retrying", actions: "noteError" },
          switchOff: "off",
          skip: "skipped",
          stop: "skipped",
          fail,
        },
      },
      starting: {
        entry: ["countAttempt", "runAttempt"],
        exit: "cancelWork",
        on: {
          started: { target: "up", actions: "serve" },
          "attempt.failed": [
            { guard: "hasAttemptsLeft", target: "retrying", actions: "noteError" },
            fail,
          ],
          stop: "stopping",
          fail,
        },
      },
      retrying: {
        entry: "pause",
        exit: "cancelWork",
        on: { retry: "starting", stop: "stopping", fail },
      },
      up: {
        entry: "noteWell",
        on: {
          "check.failed": { target: "unhealthy", actions: "noteError" },
          "task.failed": { target: "unhealthy", actions: "noteError" },
          stop: "stopping",
          fail,
        },
      },
      unhealthy: {
        on: {
          "check.failed": { actions: "noteError" },
          "task.failed": { actions: "noteError" },
          "checks.passed": "up",
          stop: "stopping",
          fail,
        },
      },
      stopping: {
        entry: ["forgetError", "stopAttempt"],
        exit: "dropValue",
        on: { stopped: "stopped", fail },
      },
      stopped: { entry: "finish" },
      // An instance whose task has crashed keeps its value and its cleanups until it is stopped.
      failed: { entry: "finish", on: { stop: { guard: "hasValue", target: "stopping" } } },
      skipped: { entry: "finish" },
      off: { on: { switchOn: "waiting", stop: { actions: "finish" } } },
    },
  }))();
