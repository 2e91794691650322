import { and, assign, cancel, createMachine, fromCallback, not, or, raise, stateIn } from "xstate";
import { AppcoreError } from "./AppcoreError.js";
import { internal, lifecycleChart } from "./lifecycleChart.js";
import type { ChartContext, ChartEvent, ChartTypes, LifecycleMachine } from "./lifecycleTypes.js";
import { readTimeout } from "./timeouts.js";

const { config: chart, implementations } = lifecycleChart;

/** XState starts invoked actors again in a restored snapshot, but not timers. This one says so. */
const noticeRestore = fromCallback<ChartEvent, boolean | undefined>(
  ({ input: isRestored, sendBack }) => {
    if (isRestored) sendBack(internal({ type: "resume" }));
  },
);

/** The limit that the config gives the start now. */
const startTimeout = ({ config }: ChartContext) => readTimeout(config, "startTimeout");

function timeoutError({ timeout, locks }: ChartContext): AppcoreError {
  const message = `Not started after ${timeout} ms. Locks held: ${locks}.`;
  return new AppcoreError("APPCORE_TIMEOUT", message, { key: "lifecycle.startTimeout" });
}

/**
 * The lifecycle of an app. It advances by itself whenever no lock is held. Without an app around it,
 * the chart keeps its own start deadline, and goes on when it is restored.
 */
export const lifecycleMachine = createMachine(
  {
    ...(chart as { context: ChartContext }),
    types: {} as ChartTypes,
    invoke: { id: "noticeRestore", src: "noticeRestore" },
    always: [
      chart.always as object,
      { guard: "deadlineLifted", actions: ["disarmDeadline", "forgetDeadline"] },
      { guard: "deadlineDue", actions: ["noteDeadline", "armDeadline"] },
    ],
    on: {
      ...(chart.on as object),
      // The snapshot of an app has no `noticeRestore`, and may lack the timer that settles `startup`.
      release: [
        { guard: "isUnsettledStartup", target: ".startup", actions: "countLocks" },
        { actions: "countLocks" },
      ],
      timeout: { guard: "isInternal", actions: "raiseDeadline" },
      // Entering a state again starts its timers.
      resume: ["startup", "ready", "draining"].map((state) => ({
        guard: and(["isInternal", stateIn(state)]),
        target: `.${state}`,
        actions: "forgetDeadline",
      })),
    },
  },
  {
    delays: implementations.delays,
    actors: {
      ...implementations.actors,
      noticeRestore: {
        ...noticeRestore,
        restoreSnapshot: (snapshot) => ({ ...snapshot, input: true }),
      } as typeof noticeRestore,
    },
    guards: {
      ...implementations.guards,
      isStarting: or([stateIn("startup"), stateIn("ready")]),
      isUnsettledStartup: and([stateIn("startup"), ({ context }) => !context.settled]),
      hasDeadline: ({ context }) => context.timeout !== undefined,
      timeoutChanged: ({ context }) => startTimeout(context) !== context.timeout,
      deadlineLifted: and(["hasDeadline", or(["timeoutChanged", not("isStarting")])]),
      deadlineDue: and(["isStarting", "timeoutChanged"]),
    },
    actions: {
      ...implementations.actions,
      noteDeadline: assign({ timeout: ({ context }) => startTimeout(context) }),
      forgetDeadline: assign({ timeout: undefined }),
      armDeadline: raise(internal({ type: "timeout" }), {
        id: "deadline",
        delay: ({ context }) => context.timeout!,
      }),
      disarmDeadline: cancel("deadline"),
      raiseDeadline: raise(({ context }) =>
        internal({ type: "deadline", error: timeoutError(context) }),
      ),
    },
  },
) as unknown as LifecycleMachine;
