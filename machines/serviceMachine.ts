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

const fail = { target: "failed", actions: "noteError" } as const;
/** An action that begins work, which the host does. The work answers with an event, unless the chart leaves its state first. */
const byHost = (): void => {};

// The pure wrapper lets a bundler drop this chart from a program that has no service.
/** Runs one instance of a service. Its host does the work, so alone it does none. */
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
      beginChecksAndTasks: byHost,
      finish: byHost,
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
        description: "Its needs or its table are not ready yet.",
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
        description: "An attempt to start is under way.",
        entry: ["countAttempt", "runAttempt"],
        on: {
          started: { target: "up", actions: "beginChecksAndTasks" },
          "attempt.failed": [
            { guard: "hasAttemptsLeft", target: "retrying", actions: "noteError" },
            fail,
          ],
          stop: "stopping",
          fail,
        },
      },
      retrying: {
        description: "An attempt has failed. Another follows after a pause.",
        entry: "pause",
        on: {
          retry: "starting",
          // Its schema has not answered, so the next attempt never began.
          "attempt.failed": { target: "retrying", reenter: true, actions: "noteError" },
          stop: "stopping",
          fail,
        },
      },
      up: {
        description: "It has a value, and is well.",
        entry: "noteWell",
        on: {
          "check.failed": { target: "unhealthy", actions: "noteError" },
          "task.failed": { target: "unhealthy", actions: "noteError" },
          stop: "stopping",
          fail,
        },
      },
      unhealthy: {
        description: "It has a value, but a check or a task fails.",
        on: {
          "check.failed": { actions: "noteError" },
          "task.failed": { actions: "noteError" },
          "checks.passed": "up",
          stop: "stopping",
          fail,
        },
      },
      stopping: {
        description: "Its tasks are ending, and then its cleanups run.",
        entry: ["forgetError", "stopAttempt"],
        exit: "dropValue",
        on: { stopped: "stopped", fail },
      },
      stopped: { description: "It has ended in good order.", entry: "finish" },
      failed: {
        description:
          "Its start, a task or its stop has failed. After a task's failure it keeps its value until it is stopped.",
        entry: "finish",
        on: { stop: { guard: "hasValue", target: "stopping" } },
      },
      skipped: {
        description: "It never began, because a need failed or the app gave up.",
        entry: "finish",
      },
      off: {
        description: "It is optional, and switched off.",
        on: { switchOn: "waiting", stop: { actions: "finish" } },
      },
    },
  }))();
