import { setup } from "xstate";

/**
 * `giveWay` comes when a more urgent restart needs these services, a table has changed again, or the
 * plan no longer holds. `cancel` comes with a drain or a stop.
 */
export type RefreshEvent = { type: "begin" | "done" | "failed" | "giveWay" | "cancel" };

/** The actions that begin work. The work answers with an event, unless the chart leaves its state first. */
type Work =
  | "startIncoming"
  | "awaitChecks"
  | "takeOver"
  | "stopRetiring"
  | "stopIncoming"
  | "finish";

const undo = { failed: "undoing", giveWay: "undoing", cancel: "undoing" } as const;

/** One try at replacing the instances of some services beside their old ones. */
export const refreshMachine = /* @__PURE__ */ (() =>
  setup({
    types: {} as { events: RefreshEvent },
    actions: {} as Record<Work, () => void>,
  }).createMachine({
    id: "refresh",
    initial: "claimed",
    states: {
      claimed: {
        description: "No other change may take its services. Nothing has started yet.",
        on: { begin: "starting", cancel: "done" },
      },
      starting: {
        description: "New instances start beside the old ones, each after those that it needs.",
        entry: "startIncoming",
        on: { done: "checking", ...undo },
      },
      checking: {
        description: "The new instances are up. Their early checks have yet to pass.",
        entry: "awaitChecks",
        on: { done: "takingOver", ...undo },
      },
      takingOver: {
        description: "The new instances become the current ones, all at once.",
        entry: "takeOver",
        on: { done: "retiring" },
      },
      retiring: {
        description: "The old instances finish their work, and stop.",
        entry: "stopRetiring",
        on: { done: "done" },
      },
      undoing: {
        description: "The new instances are stopped, and the old ones carry on.",
        entry: "stopIncoming",
        on: { done: "done" },
      },
      done: { description: "Only one instance of each is left.", type: "final", entry: "finish" },
    },
  }))();
