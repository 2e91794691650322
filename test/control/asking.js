import { join } from "node:path";
import { ROOT, tempFolder } from "../support/folders.js";
import { startNode } from "../support/processes.js";
import { program } from "../support/programs.js";

/** A machine of one's own: programs and commands that share a temporary folder, and see no others. */
export function machine() {
  const at = tempFolder();
  const env = { TMPDIR: at() };
  const folder = at(`appcore-${process.geteuid()}`);
  const startCommand = (line) =>
    startNode([join(ROOT, "dist/esm/cli.js"), ...line.split(" ")], { env });
  return {
    at,
    folder,
    startCommand,
    appcore: (line) => startCommand(line).exited,
    /** Resolves once the program has printed "up". */
    async start(source, options = {}) {
      const started = program(source, { ...options, env: { ...env, ...options.env } });
      await started.printed(/^up$/m);
      const { pid } = started.child;
      return { ...started, pid, socket: join(folder, `appcore-${pid}.sock`) };
    },
  };
}

/** A program that runs until a signal. */
export const idle = (options = "{}", config = '{ name: "shop" }') =>
  `const app = await run(Appcore(${config}), ${options}); busy(); console.log("up");`;
