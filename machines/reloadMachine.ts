import { assign, fromPromise, setup } from "xstate";
import { AppcoreError } from "./AppcoreError.js";

/** Someone who asked for a reload, and is told whether it was applied. */
type Asker = (applied: boolean) => void;

export interface ReloadHost {
  /** Loads, validates and applies, or rejects having changed nothing. */
  load: () => Promise<void>;
  report: (error: unknown) => void;
}

interface ReloadContext {
  host: ReloadHost;
  /** Those who wait for the next load, and those who wait for the one under way. */
  asking: Asker[];
  served: Asker[];
  /** Whether a file has changed since the load under way began. */
  stale: boolean;
  error: unknown;
}

type ReloadEvent = { type: "change" } | { type: "reload"; asker: Asker } | { type: "stop" };

/** Reloading: one load at a time, never in mid-save, and none lost to a load under way. */
export const reloadMachine = setup({
  types: {} as { context: ReloadContext; events: ReloadEvent; input: ReloadHost },
  delays: { quiet: 75, patience: 2000 },
  actors: { load: fromPromise<void, ReloadHost>(({ input }) => input.load()) },
  guards: {
    asked: ({ context }) => context.asking.length > 0,
    stale: ({ context }) => context.stale,
    caughtEmpty: ({ context: { error, served } }) =>
      !served.length && error instanceof AppcoreError && error.code === "APPCORE_FILE_EMPTY",
    outdated: ({ context }) => context.stale && !context.served.length,
  },
  actions: {
    beginLoad: assign(({ context }) => ({ served: context.asking, asking: [], stale: false })),
    report: ({ context }) => context.host.report(context.error),
    answer: ({ context }, applied: boolean) => context.served.forEach((asker) => asker(applied)),
    dismiss: ({ context }) =>
      [...context.served, ...context.asking].forEach((asker) => asker(false)),
  },
}).createMachine({
  id: "reload",
  context: ({ input }) => ({ host: input, asking: [], served: [], stale: false, error: undefined }),
  initial: "idle",

  states: {
    idle: {
      always: [
        { guard: "asked", target: "loading" },
        { guard: "stale", target: "settling" },
      ],
    },
    /** A save is often several writes, so a load waits until the files have gone quiet. */
    settling: {
      always: { guard: "asked", target: "loading" },
      after: { quiet: "loading" },
      on: { change: { target: "settling", reenter: true } },
    },
    loading: {
      entry: "beginLoad",
      invoke: {
        src: "load",
        input: ({ context }) => context.host,
        onDone: { target: "idle", actions: { type: "answer", params: true } },
        onError: { target: "refused", actions: assign({ error: ({ event }) => event.error }) },
      },
    },
    refused: {
      always: [
        { guard: "outdated", target: "idle" },
        { guard: "caughtEmpty", target: "midSave" },
        { target: "idle", actions: ["report", { type: "answer", params: false }] },
      ],
    },
    /** A file is empty. That is worth reporting only if it stays so. */
    midSave: {
      always: [
        { guard: "asked", target: "loading" },
        { guard: "stale", target: "settling" },
      ],
      after: { patience: { target: "idle", actions: "report" } },
    },
    stopped: { type: "final", entry: "dismiss" },
  },

  on: {
    change: { actions: assign({ stale: true }) },
    reload: {
      actions: assign({ asking: ({ context, event }) => [...context.asking, event.asker] }),
    },
    stop: ".stopped",
  },
});
