import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { Appcore, defineService } from "appcore";
import { liveness, readiness } from "appcore/node";
import { describe, expect, onTestFinished, test } from "vitest";
import { findFreePort } from "../../examples/shop/TemporaryPostgres.js";
import { outcome, program, takePort } from "../support/programs.js";

async function ask(port, path) {
  const response = await fetch(`http://127.0.0.1:${port}${path}`);
  return `${response.status} ${await response.text()}`;
}

const askBoth = async (port) => `${await ask(port, "/ready")}, ${await ask(port, "/live")}`;

/** Serves both probes of an app, and returns a function that asks them. */
async function probesOf(app) {
  const probes = { "/ready": readiness(app), "/live": liveness(app) };
  const server = createServer((request, response) => probes[request.url](request, response));
  onTestFinished(() => server.close().closeAllConnections());
  await once(server.listen(0, "127.0.0.1"), "listening");
  return () => askBoth(server.address().port);
}

describe("readiness and liveness", () => {
  test("follow the app's health, in one word that is never an error's text", async () => {
    const passes = { critical: true, optional: true };
    let crash;
    const db = defineService({
      name: "db",
      start({ check, task }) {
        check(() => passes.critical || Promise.reject(new Error("private")), { every: 5 });
        check(() => passes.optional, { every: 5, critical: false });
        task(() => new Promise((_, reject) => (crash = reject)));
      },
    });
    const app = Appcore({ lifecycle: { drainDelay: "1h" } }).on("error", () => {});
    onTestFinished(() => app.stop());
    const release = app.use(db).wait();
    const answers = await probesOf(app);

    expect(await answers()).toBe("503 startup, 200 startup");
    release();
    await expect.poll(answers).toBe("200 running, 200 running");
    passes.optional = false;
    await expect.poll(answers).toBe("200 degraded, 200 degraded");
    passes.critical = false;
    await expect.poll(answers).toBe("503 unhealthy, 200 unhealthy");
    crash(new Error("private"));
    await expect.poll(answers).toBe("503 failed, 503 failed");
    app.actor.send({ type: "drain" });
    expect(await answers()).toBe("503 draining, 200 draining");
    await app.stop();
    expect(await answers()).toBe("503 stopped, 200 stopped");
  });

  test("both say 503 after a failed start", async () => {
    const app = Appcore().use(() => Promise.reject(new Error("private")));
    await app.reached("running").catch(() => {});
    expect(await (await probesOf(app))()).toBe("503 fail, 503 fail");
  });
});

describe("run's probes", () => {
  test("answer from the call of run, through loading, a late start and the stop", async () => {
    const port = await findFreePort();
    const started = program(`
      const load = async () => {
        const app = await prepare({ acquirer: () => input().then(() => ({})) });
        await app.reached("running");
        return app.use({ name: "db", start: input, stop: input });
      };
      await run(load(), { probes: { port: ${port} } });
      await input();`);
    const answers = () => askBoth(port).catch(() => "no answer");
    for (const expected of [
      "503 startup, 200 startup",
      "503 starting, 200 starting",
      "200 running, 200 running",
    ]) {
      await expect.poll(answers).toBe(expected);
      started.child.stdin.write("\n");
    }
    await expect.poll(answers).toBe("503 stopping, 200 stopping");
    expect([await ask(port, "/live?verbose"), await ask(port, "/")]).toEqual([
      "200 stopping",
      "404 unknown",
    ]);
    started.child.stdin.write("\n");
    expect((await started.exited).code).toBe(0);
  });

  test("say fail from a failed load until the exit", async () => {
    const port = await findFreePort();
    const started = program(`
      const load = async () => (await input(), fail("bad config"));
      busy();
      slowTimers();
      run(load(), { probes: { port: ${port} } });`);
    const answers = () => askBoth(port).catch(() => "no answer");
    await expect.poll(answers).toBe("503 startup, 200 startup");
    started.child.stdin.write("\n");
    await started.printed("bad config");
    expect(await answers()).toBe("503 fail, 503 fail");
  });

  test("keep no process alive, even with a connection open", async () => {
    const port = await findFreePort();
    const started = program(
      `await run(Appcore().use(plugin("a")), { probes: { port: ${port} } }); console.log("up"); await input();`,
    );
    await started.printed("up");
    const socket = connect(port, "127.0.0.1").on("error", () => {});
    onTestFinished(() => void socket.destroy());
    socket.write("GET /live HTTP/1.1\r\nHost: a\r\n\r\nGET /li");
    await once(socket, "data");
    started.child.stdin.write("\n");
    expect(await outcome(started)).toEqual({ code: 0, log: "+a up -a", stderr: "" });
  });

  test.each([
    [
      "{ probes: { port: PORT } }",
      /The probes cannot listen on port \d+ of 127.0.0.1: it is in use/,
    ],
    [
      "{ probes: 8080 }",
      /Expected \{ port, host } as the option probes of run\(\), but got number/,
    ],
    ["{ probes: { port: 70000 } }", /a whole number from 0 to 65535 as the option port of probes/],
    ["{ probes: {} }", /a number as probes.port, but got undefined/],
    ['{ probes: { port: 0, hots: "127.0.0.1" } }', /"hots" of probes. Did you mean host\?/],
    ["{ logger: console.log }", /debug, info, warn and error as the option logger/],
  ])("%s is reported, and the app cleaned up", async (options, pattern) => {
    const port = await takePort();
    const source = `const app = prepare({ acquirer: () => ({}) }).then((app) => app.use(plugin("a")));
      await run(app, ${options.replace("PORT", port)});
      console.log("resolved");`;
    const { code, log, stderr } = await outcome(program(source));
    expect([code, log]).toEqual([1, "+a -a"]);
    expect(stderr).toMatch(pattern);
  });

  test("a misspelt option of run is refused", async () => {
    const { code, stderr } = await program(`await run(Appcore(), { probe: { port: 0 } });`).exited;
    expect([code, stderr]).toEqual([1, expect.stringContaining("Did you mean probes?")]);
  });
});

test("an unknown option that is like no other gets the list of options", async () => {
  const { stderr } = await program(`run(Appcore(), { baseUrl: "/" });`).exited;
  expect(stderr).toContain(
    '"baseUrl" of run(). The options are: stayUp, probes, logger, job, control.',
  );
});
