import { setup } from "xstate";

export type RefreshEvent = { type: "refresh" | "done" | "failed" | "interrupt" };

/** The actions that begin work. The work answers with an event, unless `cancelWork` comes first. */
export const REFRESH_WORK = ["startNew", "check", "takeOver", "retireOld", "stopNew"] as const;

const undo = { failed: "undoing", interrupt: "undoing" } as const;

/** One refresh: new instances start beside the old ones, and take over together or not at all. */
export const refreshMachine = /* @__PURE__ */ (() =>
  setup({
    types: {} as { events: RefreshEvent },
    actions: {} as Record<(typeof REFRESH_WORK)[number] | "cancelWork", () => void>,
  }).createMachine({
    id: "refresh",
    initial: "planning",
    states: {
      planning: { on: { refresh: "starting" } },
      starting: { entry: "startNew", exit: "cancelWork", on: { done: "checking", ...undo } },
      checking: { entry: "check", on: { done: "takingOver", ...undo } },
      takingOver: { entry: "takeOver", on: { done: "retiring" } },
      retiring: { entry: "retireOld", on: { done: "done" } },
      undoing: { entry: "stopNew", on: { done: "done" } },
      done: { type: "final" },
    },
  }))();
