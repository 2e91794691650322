import { assign, fromPromise, setup } from "xstate";

/** Someone who waits for a load: the program in `reload()`, or services that were used late. */
export interface LoadRequest {
  from: "program" | "services";
  onApplied(): void;
  onRefused(error: unknown): void;
  onStopped(): void;
}

export interface ReloadHost {
  /**
   * Loads, validates, applies and resolves to 0, or rejects having changed nothing. If `mayWait` and
   * a save seems to be under way, it changes nothing either, and resolves to the time to wait.
   */
  load: (mayWait: boolean) => Promise<number>;
  report: (error: unknown) => void;
}

interface ReloadContext {
  host: ReloadHost;
  /** The requests that wait for the next load. */
  waiting: LoadRequest[];
  /** The requests that the load under way will answer. */
  served: LoadRequest[];
  /** Whether a file has changed since the load under way began. */
  stale: boolean;
  /** How many milliseconds are left for a save to bring back a file or a table that is gone. */
  patience: number;
  error: unknown;
}

type ReloadEvent = { type: "change" } | { type: "load"; request: LoadRequest } | { type: "stop" };

const hasProgram = (requests: LoadRequest[]): boolean =>
  requests.some(({ from }) => from === "program");

/** Reloading: one load at a time, never in mid-save, and none lost to a load under way. */
export const reloadMachine = setup({
  types: {} as { context: ReloadContext; events: ReloadEvent; input: ReloadHost },
  delays: { quiet: 75, patience: ({ context }) => context.patience },
  actors: {
    load: fromPromise<number, ReloadContext>(({ input }) =>
      input.host.load(!hasProgram(input.served)),
    ),
  },
  guards: {
    asked: ({ context }) => context.waiting.length > 0,
    askedByProgram: ({ context }) => hasProgram(context.waiting),
    stale: ({ context }) => context.stale,
    outdated: ({ context }) => context.stale && !context.served.length,
    onlyForServices: ({ context: { served } }) => served.length > 0 && !hasProgram(served),
  },
  actions: {
    beginLoad: assign(({ context: { served, waiting } }) => ({
      served: [...served, ...waiting],
      waiting: [],
      stale: false,
    })),
    report: ({ context }) => context.host.report(context.error),
    tellApplied: ({ context }) => context.served.forEach((one) => one.onApplied()),
    tellRefused: ({ context }) => context.served.forEach((one) => one.onRefused(context.error)),
    tellStopped: ({ context }) =>
      [...context.served, ...context.waiting].forEach((one) => one.onStopped()),
  },
}).createMachine({
  id: "reload",
  context: ({ input }) => ({
    host: input,
    waiting: [],
    served: [],
    stale: false,
    patience: 0,
    error: undefined,
  }),
  initial: "idle",

  states: {
    idle: {
      description: "No load is under way, and none is due.",
      entry: assign({ served: [] }),
      always: [
        { guard: "asked", target: "loading" },
        { guard: "stale", target: "settling" },
      ],
    },
    settling: {
      description: "A save is often several writes, so the load waits until the files are quiet.",
      always: { guard: "askedByProgram", target: "loading" },
      after: { quiet: "loading" },
      on: { change: { target: "settling", reenter: true } },
    },
    loading: {
      description: "One load runs. Changes and requests that come meanwhile wait for the next.",
      entry: "beginLoad",
      invoke: {
        src: "load",
        input: ({ context }) => context,
        onDone: [
          { guard: ({ event }) => !event.output, target: "idle", actions: "tellApplied" },
          { target: "midSave", actions: assign({ patience: ({ event }) => event.output }) },
        ],
        onError: { target: "refused", actions: assign({ error: ({ event }) => event.error }) },
      },
    },
    refused: {
      description: "The load has failed, and the last good config stays.",
      always: [
        { guard: "outdated", target: "idle" },
        // The services fail with this error, so nobody needs to hear of it twice.
        { guard: "onlyForServices", target: "idle", actions: "tellRefused" },
        { target: "idle", actions: ["report", "tellRefused"] },
      ],
    },
    midSave: {
      description: "A file is gone or empty, or has lost a table. That counts only if it stays so.",
      always: [
        { guard: "askedByProgram", target: "loading" },
        { guard: "stale", target: "settling" },
      ],
      after: { patience: "loading" },
    },
    stopped: { description: "The app has ended.", type: "final", entry: "tellStopped" },
  },

  on: {
    change: { actions: assign({ stale: true }) },
    load: {
      actions: assign({ waiting: ({ context, event }) => [...context.waiting, event.request] }),
    },
    stop: ".stopped",
  },
});
