import { constants } from "node:os";
import { basename } from "node:path";

/** Within this time, the same signal again may be the first one passed on by a package manager. */
const ECHO = 250;

/** Exits once the output is written, which for a pipe takes longer than the call to `write`. */
export async function exitAfterOutput(): Promise<never> {
  await new Promise(setImmediate);
  const flush = (stream: NodeJS.WriteStream): Promise<unknown> =>
    new Promise((done) => stream.once("error", done).write("", done));
  await Promise.all([flush(process.stdout), flush(process.stderr)]);
  process.exit();
}

/** Calls `stop` at the first SIGINT or SIGTERM, and exits at once at the second. */
export function onSignals(stop: () => void): void {
  // Ctrl-C reaches `npm start` and us alike, and npm then passes its copy on to us.
  const script = process.env.npm_lifecycle_script;
  let mayEcho = script?.includes(basename(process.argv[1] ?? "\0")) ?? false;
  let first: { signal: string; at: number } | undefined;

  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    process.on(signal, () => {
      if (!first) {
        first = { signal, at: Date.now() };
        stop();
      } else if (mayEcho && signal === first.signal && Date.now() - first.at < ECHO) {
        mayEcho = false;
      } else {
        process.exit(128 + constants.signals[signal]);
      }
    });
  }
}
