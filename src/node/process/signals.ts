import { constants } from "node:os";

type Signal = NodeJS.Signals;

/** Within this time, another stop signal is the first one again, passed on by npm or a watcher. */
const ECHO_MS = 250;

/** Requests to stop. A stop that they ask for ends with the usual exit code. */
const STOP_SIGNALS: Signal[] = ["SIGINT", "SIGTERM"];
/** Signals that kill a process which does not listen. Their senders expect to see that death. */
const FATAL_SIGNALS: Signal[] = ["SIGHUP", "SIGUSR2", "SIGBREAK"];

/** How a write fails when its reader has gone: a closed pipe, socket or terminal. */
const READER_GONE: unknown[] = ["EPIPE", "ECONNRESET", "EIO", "EOF"];

/** Calls `stop` at the first stop signal, and exits at once at another that is not its echo. */
export function onSignals(stop: (signal: Signal) => void): void {
  let phase: "waiting" | "echoing" | "stopping" = "waiting";

  function onSignal(signal: Signal): void {
    if (phase === "echoing") return;
    if (FATAL_SIGNALS.includes(signal)) dieAtExit(signal);
    if (phase === "stopping") process.exit(exitCodeOf(signal));
    phase = "echoing";
    // A cleanup may block for longer than the echo takes. Node reads signals between its timers
    // and its immediates, so an echo that has waited meanwhile still comes in time.
    setTimeout(() => setImmediate(() => (phase = "stopping")), ECHO_MS).unref();
    stop(signal);
  }

  for (const signal of STOP_SIGNALS) process.on(signal, () => onSignal(signal));
  for (const signal of FATAL_SIGNALS) {
    if (signal in constants.signals) listenUnlessTaken(signal, () => onSignal(signal));
  }
}

/** The code that a shell gives to a process which this signal has killed. */
export function exitCodeOf(signal: Signal): number {
  return 128 + constants.signals[signal];
}

/** Makes a lost reader of standard output a reason to call `onGone`, and no uncaught error. */
export function onReaderGone(onGone: () => void): void {
  // First in line, so that a listener added by `once` is still there to be counted.
  process.stdout.prependListener("error", (error: NodeJS.ErrnoException) => {
    if (process.stdout.listenerCount("error") > 1) return;
    if (READER_GONE.includes(error.code)) onGone();
    else throw error;
  });
  // With standard error closed, each report would itself be an uncaught error.
  process.stderr.on("error", () => {});
}

let isDying = false;

/**
 * Leaves a signal to the program for as long as the program listens for it. Libraries such as
 * signal-exit do the same by counting listeners, so ours steps aside before theirs is called.
 */
function listenUnlessTaken(signal: Signal, act: () => void): void {
  const listener = (): void => {
    if (process.listenerCount(signal) > 1) process.off(signal, listener);
    else act();
  };
  process.prependListener(signal, listener);
  process.on("removeListener", (name) => {
    if (name === signal && !process.listenerCount(signal) && !isDying) process.on(signal, listener);
  });
}

/** Ends the process by a signal, after the program's own `exit` listeners have run. */
function dieAtExit(signal: Signal): void {
  process.once("exit", () => {
    isDying = true;
    process.removeAllListeners(signal);
    // Process 1 survives a signal that it does not handle, and Windows cannot send these.
    process.exitCode = exitCodeOf(signal);
    if (process.platform !== "win32") process.kill(process.pid, signal);
  });
}
