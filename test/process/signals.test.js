import { spawn } from "node:child_process";
import { once } from "node:events";
import { describe, expect, onTestFinished, test } from "vitest";
import { tempProject } from "../support/folders.js";
import { outcome, PRELUDE, program } from "../support/programs.js";

/** A server whose cleanup has not finished until `stop` has settled. */
const server = (stop, config = "") => `
  const timer = setInterval(() => {}, 1000);
  const stop = async () => { await ${stop}; clearInterval(timer); console.log("clean"); };
  const app = await run(Appcore(${config}).use(plugin("a", { stop })));
  console.log("up");`;

async function signalled(source, signal) {
  const started = program(source);
  await started.printed("up");
  started.child.kill(signal);
  return started;
}

describe("a second stop signal", () => {
  test.each([
    ["the same one", 'process.kill(process.pid, "SIGINT")'],
    ["another one", 'process.kill(process.pid, "SIGTERM"), process.kill(process.pid, "SIGHUP")'],
    [
      "one that waits while the cleanup blocks",
      'process.kill(process.pid, "SIGINT"), Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300)',
    ],
  ])("is an echo if it comes at once: %s", async (_, echo) => {
    const started = await signalled(server(`(${echo}, sleep(20))`), "SIGINT");
    expect(await outcome(started)).toEqual({ code: 0, log: "+a up -a clean", stderr: "" });
  });

  test("exits at once if it comes later, whatever the system's time says", async () => {
    const again =
      'sleep(260).then(() => sleep(10)).then(() => (process.kill(process.pid, "SIGINT"), never()))';
    const started = await signalled(`Date.now = () => 0; ${server(again)}`, "SIGTERM");
    expect(await outcome(started)).toEqual({ code: 130, log: "+a up -a", stderr: "" });
  });

  test("one Ctrl-C under node --watch lets the cleanup finish", async () => {
    // With slow timers the copy counts as an echo, however long a busy machine holds the watcher up.
    const cleanup = `new Promise((done) => process.once("SIGINT", done).once("SIGTERM", done))`;
    const source = `${server(cleanup)} slowTimers(); console.log("pid", process.pid);`;
    const at = tempProject({ "main.mjs": PRELUDE + source });
    const watcher = spawn(process.execPath, ["--watch", "main.mjs"], { cwd: at(), detached: true });
    const group = -Number(watcher.pid);
    onTestFinished(() => void (watcher.stdout.closed || process.kill(group, "SIGKILL")));
    let stdout = "";
    watcher.stdout.on("data", (text) => (stdout += text));
    await expect.poll(() => stdout).toMatch(/pid \d+\n/);
    // A terminal signals both processes, and the watcher then passes its own copy on.
    process.kill(Number(stdout.match(/pid (\d+)/)[1]), "SIGINT");
    await expect.poll(() => stdout).toContain("-a\n");
    watcher.kill("SIGINT");
    await once(watcher, "close");
    expect(stdout).toContain("-a\nclean\n");
  });
});

describe("a signal that would kill the process", () => {
  test.each(["SIGHUP", "SIGUSR2"])("%s cleans up, and then ends it", async (signal) => {
    const source = `process.on("exit", () => console.log("exit")); ${server("sleep(10)")}`;
    expect(await (await signalled(source, signal)).exited).toEqual({
      code: null,
      signal,
      stdout: "+a\nup\n-a\nclean\nexit\n",
      stderr: "",
    });
  });

  test("ends it while the app is still loading", async () => {
    const started = await signalled(`busy(); run(never()); console.log("up");`, "SIGHUP");
    expect(await started.exited).toMatchObject({ signal: "SIGHUP", stderr: "" });
  });

  test("stays the program's for as long as the program listens", async () => {
    const listen = `process.once("SIGHUP", () => setImmediate(() => console.log("mine", app.state)));`;
    const started = await signalled(listen + server("0"), "SIGHUP");
    await started.printed("mine running");
    started.child.kill("SIGHUP");
    expect(await started.exited).toMatchObject({
      signal: "SIGHUP",
      stdout: "+a\nup\nmine running\n-a\nclean\n",
    });
  });

  test("is not lost to a library that acts only if it listens alone", async () => {
    const library = `process.on("SIGHUP", function alone(signal) {
      if (process.listenerCount(signal) === 1) process.off(signal, alone).kill(process.pid, signal);
    });`;
    const started = await signalled(library + server("0"), "SIGHUP");
    expect(await started.exited).toMatchObject({ signal: "SIGHUP", stdout: "+a\nup\n-a\nclean\n" });
  });
});

describe("draining", () => {
  const draining = (drainDelay, then = "") => `
    ${server("0", `{ lifecycle: { drainDelay: "${drainDelay}" } }`)}
    app.actor.subscribe(({ value }) => {
      if (value !== "draining") return;
      console.log(health(app).status, app.state, app.signal.aborted);
      clearInterval(timer);
      ${then}
    });`;
  const drained = { code: 0, log: "+a up draining running false -a clean", stderr: "" };

  test("SIGTERM drains first", async () => {
    expect(await outcome(await signalled(draining("50ms"), "SIGTERM"))).toEqual(drained);
  });

  test("the drain keeps an idle process alive, until stop() ends it", async () => {
    const stop = `setTimeout(() => (console.log(app.state), app.stop()), 50).unref();`;
    expect(await outcome(await signalled(draining("1h", stop), "SIGTERM"))).toEqual({
      ...drained,
      log: "+a up draining running false running -a clean",
    });
  });

  test("Ctrl-C skips it", async () => {
    const started = await signalled(draining("1h"), "SIGINT");
    expect(await outcome(started)).toEqual({ ...drained, log: "+a up -a clean" });
  });

  test("an app that is still starting has nothing to drain", async () => {
    const source = `busy(); run(Appcore({ lifecycle: { drainDelay: "1h" } }).use(plugin("a"), never)); console.log("up");`;
    const started = await signalled(source, "SIGTERM");
    expect(await outcome(started)).toEqual({ ...drained, log: "+a up -a" });
  });

  test("shutdownTimeout bounds it", async () => {
    const source = server("0", `{ lifecycle: { drainDelay: "1h", shutdownTimeout: 30 } }`);
    const { code, stderr } = await (await signalled(source, "SIGTERM")).exited;
    expect(code).toBe(1);
    expect(stderr).toMatch(
      /Shutting down failed[^]*The drain[^]*raise lifecycle.shutdownTimeout\./,
    );
  });
});

test("app.actor.stop() ends the process as app.stop() does", async () => {
  expect(await outcome(program(`busy(); ${server("0")} app.actor.stop();`))).toEqual({
    code: 0,
    log: "+a up -a clean",
    stderr: "",
  });
});
