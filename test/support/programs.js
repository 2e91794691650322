import { once } from "node:events";
import { createServer } from "node:net";
import { onTestFinished } from "vitest";
import { startScript } from "./processes.js";

/**
 * What the programs that test `run` begin with. `input()` resolves when the test writes a line.
 * After `slowTimers()`, each of appcore's timers takes 1,000 times as long.
 */
export const PRELUDE = `
  import { setTimeout as sleep } from "node:timers/promises";
  import Appcore, { defineService, health } from "appcore";
  import { prepare, run } from "appcore/node";
  const never = () => new Promise(() => {});
  const busy = () => void setInterval(() => {}, 1000);
  const input = () => new Promise((done) => process.stdin.ref().once("data", () => done(void process.stdin.unref())));
  const slowTimers = (real = setTimeout) => (globalThis.setTimeout = (fire, ms, ...rest) => real(fire, ms * 1000, ...rest));
  const fail = (text) => { throw new Error(text); };
  const plugin = (name, { start, stop, ...rest } = {}) => ({
    name,
    ...rest,
    start: (app) => (console.log("+" + name), start?.(app)),
    stop: (app) => (console.log("-" + name), stop?.(app)),
  });`;

export const program = (source, options) => startScript(PRELUDE + source, options);

/** How a program ended, with its standard output on one line. */
export async function outcome(started) {
  const { code, stdout, stderr } = await started.exited;
  return { code, log: stdout.trim().replaceAll("\n", " "), stderr };
}

/** A loopback port that is taken until the current test ends. */
export async function takePort() {
  const server = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  return server.address().port;
}
