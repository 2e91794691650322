import { setup } from "xstate";

export type RefreshEvent = {
  type: "refresh" | "restart" | "done" | "failed" | "pause" | "due" | "giveWay" | "cancel";
};

/** The actions that begin work. The work answers with an event, unless `cancelWork` comes first. */
export const REFRESH_WORK = [
  "plan",
  "startNew",
  "awaitChecks",
  "takeOver",
  "retireOld",
  "stopNew",
  "pause",
  "stopAll",
  "startAll",
  "finish",
] as const;

/**
 * `giveWay` comes when a more urgent restart needs these services, or the plan no longer holds.
 * `cancel` comes with a drain, a stop or a change that was taken back.
 */
const undo = { failed: "undoing", giveWay: "undoing", cancel: "undoing" } as const;
/** A state whose work is cancelled when the chart leaves it. */
const working = <Name extends string>(entry: Name) => ({ entry, exit: "cancelWork" }) as const;

/** Replaces the instances of some services: beside the old ones in a refresh, after them in a restart. */
export const refreshMachine = /* @__PURE__ */ (() =>
  setup({
    types: {} as { events: RefreshEvent },
    actions: {} as Record<(typeof REFRESH_WORK)[number] | "cancelWork", () => void>,
  }).createMachine({
    id: "refresh",
    initial: "planning",
    states: {
      planning: { on: { refresh: "starting", restart: "stopping", cancel: "done" } },

      starting: { ...working("startNew"), on: { done: "checking", ...undo } },
      checking: { ...working("awaitChecks"), on: { done: "takingOver", ...undo } },
      takingOver: { entry: "takeOver", on: { done: "retiring" } },
      retiring: { entry: "retireOld", on: { done: "done" } },
      undoing: { entry: "stopNew", on: { pause: "pausing", done: "done" } },
      pausing: {
        ...working("pause"),
        on: { due: { target: "planning", actions: "plan" }, cancel: "done" },
      },

      stopping: { ...working("stopAll"), on: { done: "restarting", cancel: "done" } },
      /** After a failed attempt the restart has answered, and the new instances go on trying by themselves. */
      restarting: { ...working("startAll"), on: { done: "done", giveWay: "done", cancel: "done" } },

      done: { type: "final", entry: "finish" },
    },
  }))();
