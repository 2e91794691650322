import { setup } from "xstate";

/** `cancel` comes with a drain or a stop. */
export type RestartEvent = { type: "begin" | "done" | "cancel" };

/** The actions that begin work. The work answers with an event, unless the chart leaves its state first. */
type Work = "stopAll" | "startAll" | "finish";

/** Replaces the instances of some services after their old ones have stopped. */
export const restartMachine = /* @__PURE__ */ (() =>
  setup({
    types: {} as { events: RestartEvent },
    actions: {} as Record<Work, () => void>,
  }).createMachine({
    id: "restart",
    initial: "claimed",
    states: {
      claimed: {
        description: "No other change may take its services. Nothing has stopped yet.",
        on: { begin: "stopping", cancel: "done" },
      },
      stopping: {
        description: "The old instances stop, each after its users.",
        entry: "stopAll",
        on: { done: "starting", cancel: "done" },
      },
      starting: {
        description: "New instances start, and a caller waits for their first attempts.",
        entry: "startAll",
        on: { done: "done", cancel: "done" },
      },
      done: {
        description: "A new instance that is not up yet goes on trying by itself.",
        type: "final",
        entry: "finish",
      },
    },
  }))();
