import { once } from "node:events";
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { outcome, program } from "../support/programs.js";

test("a stop's last lines reach winston's file", async () => {
  const source = `
    import winston from "winston";
    const logger = winston.createLogger({ transports: new winston.transports.File({ filename: "log" }) });
    const stop = () => { for (let line = 0; line < 20; line++) logger.info("line " + line); };
    (await run(Appcore().use({ name: "log", stop }))).stop();`;
  const started = program(source, { packages: ["winston"] });
  expect((await started.exited).code).toBe(0);
  expect(fs.readFileSync(started.at("log"), "utf8").match(/line \d+/g)).toHaveLength(20);
});

test("the exit comes as soon as the event loop is empty, under stayUp too", async () => {
  const source = `
    const app = await run(Appcore(), { stayUp: true });
    await app.stop();
    setTimeout(() => console.log("last"), 10);
    process.on("beforeExit", () => console.log("empty"));`;
  expect(await outcome(program(source))).toEqual({ code: 0, log: "last empty", stderr: "" });
});

test.each([
  ["1", "up running"],
  ["", "up"],
])("stayUp may be the text of a variable: %j", async (DEBUG, log) => {
  const source = `
    const app = await run(Appcore(), { stayUp: process.env.DEBUG });
    console.log("up");
    setTimeout(() => app.state === "running" && (console.log(app.state), app.stop()), 20).unref();
    app.error(new Error("boom"));`;
  expect(await outcome(program(source, { env: { DEBUG } }))).toMatchObject({ code: 1, log });
});

test("the exit waits for the last hooks of a sub-app", async () => {
  const source = `run(Appcore().use(Appcore().onState("stopped", () => sleep(550).then(() => console.log("sent")))));`;
  expect(await outcome(program(source))).toEqual({ code: 0, log: "sent", stderr: "" });
});

describe("the reader of standard output", () => {
  async function withoutReader(source) {
    const started = program(source);
    await started.printed("up");
    await once(started.child.stdout.destroy(), "close");
    started.child.stdin.write("\n");
    return started.exited;
  }

  test("has gone, and the cleanups log: the exit is clean", async () => {
    const source = `
      const stop = () => sleep(5).then(() => (process.stdout.write("bye"), console.error("clean")));
      const app = await run(Appcore().use(plugin("a", { stop }), plugin("b", { stop })));
      console.log("up");
      await input();
      app.stop();`;
    expect(await withoutReader(source)).toMatchObject({ code: 0, stderr: "clean\nclean\n" });
  });

  test("has gone while the app goes on printing: the app stops cleanly", async () => {
    const source = `
      const timer = setInterval(() => console.log("up"), 5);
      await run(Appcore().defer(() => (clearInterval(timer), console.error("clean"))));`;
    expect(await withoutReader(source)).toMatchObject({ code: 0, stderr: "clean\n" });
  });

  test("has gone in the middle of a job: the exit code is that of SIGPIPE", async () => {
    const source = `run(Appcore(), {
      async job(app, signal) {
        while (!signal.aborted) await sleep(5, console.log("up"));
      },
    });`;
    expect(await withoutReader(source)).toMatchObject({ code: 141, stderr: "" });
  });

  const flood = (lifecycle) => `
    const app = await run(Appcore({ lifecycle: ${lifecycle} }).defer(() => console.log("x".repeat(4e6))));
    app.stop();
    setTimeout(() => console.error("still here"), 600).unref();`;

  test.each(["{ stopTimeout: 20 }", "{ stopTimeout: 0, shutdownTimeout: 50 }"])(
    "has stalled: %s bounds the wait",
    async (lifecycle) => {
      const started = program(flood(lifecycle));
      started.child.stdout.pause();
      expect(await once(started.child, "exit")).toEqual([1, null]);
      expect((await started.exited).stderr).toContain("Some output is lost");
    },
  );

  test("is slow: it still gets everything", async () => {
    const started = program(flood("{}"));
    started.child.stdout.pause();
    await started.printed("still here");
    started.child.stdout.resume();
    const { code, stdout } = await started.exited;
    expect([code, stdout.length]).toEqual([0, 4e6 + 1]);
  });
});
