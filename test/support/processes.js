import { spawn } from "node:child_process";
import { once } from "node:events";
import { onTestFinished, vi } from "vitest";
import { tempFolder, tempProject } from "./folders.js";

/** What `run` prints when a start, a stop or the exit has taken 2 s, and when that wait is over. */
const SLOW_NOTICE = /^.*The (start|stop|exit) is waiting for .*\n/gm;
/** The same from pino. Other lines of standard output stay, such as those of `appcore status`. */
const SLOW_RECORD = /^\{"level":.*The (start|stop|exit) is waiting for .*\n/gm;

/**
 * Starts Node with a home of its own. The process is killed when the current test ends.
 * `exited` leaves out the notices of slowness, which any program may earn on a busy machine.
 * `output` and `printed` have everything.
 */
export function startNode(args, { cwd, env } = {}) {
  const home = tempFolder()();
  const { PATH, TMPDIR } = process.env;
  const child = spawn(process.execPath, args, {
    cwd: cwd ?? home,
    env: { PATH, TMPDIR, HOME: home, USERPROFILE: home, ...env },
  });
  onTestFinished(() => void child.kill("SIGKILL"));

  const output = { stdout: "", stderr: "" };
  for (const name of Object.keys(output)) {
    child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
  }
  return {
    child,
    output,
    exited: once(child, "close").then(([code, signal]) => ({
      code,
      signal,
      stdout: output.stdout.replace(SLOW_RECORD, ""),
      stderr: output.stderr.replace(SLOW_NOTICE, ""),
    })),
    /** Resolves with the match, once either stream has printed it. */
    printed: (pattern) =>
      vi.waitFor(
        () => {
          const text = output.stdout + output.stderr;
          const match = text.match(pattern);
          if (!match) throw new Error(`Nothing matches ${pattern} in:\n${text}`);
          return match;
        },
        { timeout: 60_000, interval: 10 },
      ),
  };
}

/** Starts an ES module, as the `main.mjs` of a temporary project. */
export function startScript(source, { files, packages, env } = {}) {
  const at = tempProject({ ...files, "main.mjs": source }, packages);
  return { at, ...startNode([at("main.mjs")], { cwd: at(), env }) };
}

/**
 * Source for a script that runs with `--expose-gc`: `await countSurvivors(weakRefs)`. V8's background
 * compiler may hold an object for a moment, so it collects again until none is left, for up to 10 s.
 */
export const COUNT_SURVIVORS = `
  async function countSurvivors(refs) {
    for (let round = 1; ; round++) {
      await new Promise((next) => setTimeout(next, 20));
      gc();
      const count = refs.filter((ref) => ref.deref()).length;
      if (count === 0 || round === 500) return count;
    }
  }`;
