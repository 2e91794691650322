import { spawn } from "node:child_process";
import { on, once } from "node:events";
import { onTestFinished } from "vitest";
import { findProgram } from "../../examples/shop/findProgram.js";
import { findFreePort } from "../../examples/shop/TemporaryPostgres.js";
import { tempFolder } from "../support/folders.js";

/** A real Redis on loopback for the current test. It can go away, and come back on the same port. */
export async function createRedis() {
  const port = await findFreePort();
  const cwd = tempFolder()();
  let server;

  async function start() {
    const args = ["--port", port, "--bind", "127.0.0.1", "--save", "60 1"];
    server = spawn(findProgram("redis-server"), args, { cwd });
    for await (const [text] of on(server.stdout, "data")) {
      if (text.includes("Ready to accept connections")) return;
    }
  }
  onTestFinished(() => void server.kill("SIGKILL"));
  await start();
  return { port, start, stop: () => (server.kill(), once(server, "exit")) };
}
