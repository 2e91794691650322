import { once } from "node:events";
import { createServer } from "node:http";
import { Appcore } from "appcore";
import { readiness } from "appcore/node";
import { describe, expect, onTestFinished, test } from "vitest";
import { outcome, program } from "../support/programs.js";

describe("a good run", () => {
  test("cleans up and exits 0 when its work is done, whatever of ours is open", async () => {
    const source = `
      import { visualize } from "appcore/visualizer";
      const app = await prepare({ configFile: "a.toml", watch: true });
      const child = Appcore({ lifecycle: { startTimeout: 1e6 } }).use(never);
      await visualize(app);
      await run(app.use(plugin("a"), child));
      await sleep(20);
      console.log(app.state, JSON.stringify(app.get("lifecycle")));`;
    expect(
      await outcome(program(source, { files: { "a.toml": "lifecycle.stopTimeout = 1e6" } })),
    ).toEqual({
      code: 0,
      log: '+a running {"stopTimeout":1000000,"startTimeout":30000} -a',
      stderr: "",
    });
  });

  test.each(["SIGINT", "SIGTERM"])("stops at %s and exits 0", async (signal) => {
    const started = program(
      `await run(Appcore().use(plugin("a", { start: busy }))); console.log("up");`,
    );
    await started.printed("up");
    started.child.kill(signal);
    expect(await outcome(started)).toEqual({ code: 0, log: "+a up -a", stderr: "" });
  });

  test("SIGTERM in mid-start aborts B, never starts C, and cleans up in reverse", async () => {
    const started = program(`
      const start = (app) => sleep(1e6, 0, { signal: app.signal }).catch(() => console.log("aborted"));
      run(Appcore().use(plugin("a"), plugin("b", { needs: ["a"], start }), plugin("c", { needs: ["b"] })));
      console.log("up");`);
    await started.printed("up");
    started.child.kill("SIGTERM");
    expect(await outcome(started)).toEqual({ code: 0, log: "+a +b up aborted -b -a", stderr: "" });
  });

  test("stop() and SIGTERM together run each cleanup once", async () => {
    const started = program(`
      const app = await run(Appcore().use(plugin("a"), plugin("b", { stop: () => sleep(100) })));
      process.kill(process.pid, "SIGTERM");
      await app.stop();
      console.log("after");`);
    expect(await outcome(started)).toEqual({ code: 0, log: "+a +b -b -a after", stderr: "" });
  });

  test("a slow start says what it is waiting for", async () => {
    const started = program(
      `busy(); run(Appcore().use(function db(app) { app.wait("connect"); }));`,
    );
    expect(await started.printed(/The start is waiting for "connect" of plugin "db"/)).toBeTruthy();
  });

  test("the exit waits for the hooks of stopping and stopped", async () => {
    const source = `const app = Appcore();
      app.onState("stopping", () => sleep(50).then(() => console.log("one")));
      app.onState("stopped", () => app.stop().then(() => sleep(100)).then(() => console.log("two")));
      (await run(app)).stop();`;
    expect(await outcome(program(source))).toEqual({ code: 0, log: "one two", stderr: "" });
  });

  test("an error in running is left to the program's own listener", async () => {
    const source = `const app = await run(Appcore().on("error", console.log)); app.error("mine"); await sleep(20); console.log(app.state);`;
    expect(await outcome(program(source))).toEqual({ code: 0, log: "mine running", stderr: "" });
  });
});

describe("a bad run cleans up, reports each failure once, and exits 1", () => {
  const withA = (rest, config = "") => `const app = Appcore(${config}).use(plugin("a"), ${rest});`;
  const throws = (text) => `() => { throw new Error("${text}"); }`;

  test.each([
    [
      "a lock that nothing can release",
      `${withA('plugin("db", { start: (app) => void app.wait("connect") })', "{ lifecycle: { startTimeout: 0 } }")} await run(app);`,
      "+a +db -a",
      [/APPCORE_STUCK[^]*"connect" of plugin "db"/],
    ],
    [
      "a hang past the deadline",
      `busy(); ${withA('plugin("b", { needs: ["a"], start: never })', "{ lifecycle: { startTimeout: 50 } }")} run(app);`,
      "+a +b -a",
      [/APPCORE_TIMEOUT[^]*plugin "b"[^]*lifecycle.startTimeout/],
    ],
    [
      "a throw before run is called",
      `${withA(`plugin("b", { start: ${throws("boom")} })`)} await run(app);`,
      "+a +b -a",
      [/failed to start in plugin "b"[^]*Error: boom\n +at /],
    ],
    [
      "a rejection beside a lock that is never freed",
      `busy(); ${withA(`never, plugin("b", { start: async ${throws("boom")} })`)} run(app); await app.reached("running");`,
      "+a +b -a",
      [/boom/],
    ],
    [
      "a plugin that starts just after its timeout",
      `${withA('plugin("b", { timeout: 10, start: () => sleep(50) })')} run(app);`,
      "+a +b -a -b",
      [/APPCORE_TIMEOUT/],
    ],
    [
      "a missing need",
      `${withA('plugin("b", { needs: ["db"] })')} run(app);`,
      "+a -a",
      [/"b" needs "db"/],
    ],
    [
      "two cleanups that throw",
      `${withA(`plugin("b", { stop: ${throws("one")} }), plugin("c", { stop: ${throws("two")} })`)} await run(app); await app.stop();`,
      "+a +b +c -c -b -a",
      [/plugin "c"[^]*two/, /plugin "b"[^]*one/],
    ],
    [
      "a cleanup that can never finish",
      `${withA('plugin("b", { stop: never })', "{ lifecycle: { stopTimeout: 0 } }")} run(app);`,
      "+a +b -b -a",
      [/cleanup of plugin "b" did not finish/],
    ],
    [
      "a cleanup that throws an error which the program has heard before",
      `const E = new Error("full"); ${withA('plugin("b", { stop() { throw E; } })')} await run(app.on("error", () => {})); app.error(E);`,
      "+a +b -b -a",
      [/Shutting down failed in plugin "b"[^]*full/],
    ],
    [
      "two plugins that fail one after the other",
      `${withA(`plugin("b", { start: () => sleep(50).then(${throws("two")}) }), plugin("c", { start: ${throws("one")} })`)} run(app);`,
      "+a +b +c -a",
      [/failed to start in plugin "c"/, /failed to start in plugin "b"/],
    ],
    [
      "a sub-app that fails to start",
      `busy(); ${withA(`Appcore().use(plugin("b", { start: ${throws("boom")} }))`)} run(app);`,
      "+b +a -a",
      [/in plugin "b"[^]*boom/],
    ],
    [
      "a sub-app's cleanup that throws",
      `${withA(`Appcore().use(plugin("b", { stop: ${throws("boom")} }))`)} run(app);`,
      "+b +a -b -a",
      [/in plugin "b"[^]*boom/],
    ],
    [
      "a failure with an async fail hook, which gets to finish",
      `${withA(throws("boom"))} run(app.fail(() => sleep(50).then(() => console.log("sent"))));`,
      "+a -a sent",
      [/boom/],
    ],
    [
      "a stopping hook that can never finish",
      `${withA("")} run(app.onState("stopping", never));`,
      "+a -a",
      [/APPCORE_STUCK[^]*"stopping hook"/],
    ],
    [
      "a stopping hook that hangs past the deadline",
      `busy(); ${withA("", "{ lifecycle: { stopTimeout: 50 } }")} await run(app.onState("stopping", never)); app.stop();`,
      "+a -a",
      [/APPCORE_TIMEOUT[^]*"stopping hook"/],
    ],
    [
      "an uncaught exception",
      `busy(); ${withA("")} await run(app); setTimeout(${throws("boom")});`,
      "+a -a",
      [/uncaught[^]*boom/],
    ],
    [
      "an unhandled rejection of no error",
      `busy(); ${withA("")} await run(app); Promise.reject("text");`,
      "+a -a",
      [/text/],
    ],
    [
      "an error in running that nobody listens for",
      `busy(); ${withA("")} await run(app); app.error({ n: 1n });`,
      "+a -a",
      [/\{"n":"1"\}/],
    ],
    [
      "a throw in running, just before run is called",
      `${withA("")} await app.reached("running"); app.use(${throws("boom")}); busy(); run(app);`,
      "+a -a",
      [/boom/],
    ],
    [
      "an error listener that throws",
      `${withA("")} await run(app.on("error", ${throws("again")}).defer(() => sleep(50))); busy(); app.error(1);`,
      "+a -a",
      [/again/, /again/],
    ],
    ["a load that can never finish", `run(prepare({ acquirer: never }));`, "", [/APPCORE_STUCK/]],
    [
      "an edit that quotes a secret",
      `run(prepare({ acquirer: () => ({ token: "sesame" }), configEdits: [${throws("bad sesame")}] }));`,
      "",
      [/bad \*{8}/],
    ],
    ["a second app", `${withA("")} await run(app); run(Appcore());`, "+a -a", [/another app/]],
    [
      "a configuration that does not load",
      `await run(prepare({ configFile: "none.toml" }));`,
      "",
      [/none.toml: No such file/],
    ],
  ])("%s", async (_, source, expectedLog, patterns) => {
    const { code, log, stderr } = await outcome(program(source));
    expect([code, log]).toEqual([1, expectedLog]);
    for (const pattern of patterns) expect(stderr).toMatch(pattern);
    expect(stderr.match(/What to do:/g)).toHaveLength(patterns.length);
  });

  test("the report of a sub-app's cleanup has its error once", async () => {
    const subApp = `Appcore().use({ name: "db", stop: () => fail("boom") })`;
    const { stderr } = await program(`run(Appcore().use(${subApp}));`).exited;
    expect(stderr.match(/boom/g)).toHaveLength(1);
  });

  test("the report shows the causes, but no secret and no terminal control", async () => {
    const { stderr } = await outcome(
      program(`run(Appcore({ db: { password: "sesame" } }).use(() => {
        throw new Error("\\x1b[2Jlogin sesame", { cause: new Error("at pg://u:tahini@h") });
      }));`),
    );
    expect(stderr).toContain("\\u001b[2Jlogin ********");
    expect(stderr).toContain("Caused by Error: at pg://u:********@h");
    expect(stderr).not.toMatch(/sesame|tahini/);
  });
});

test("readiness answers 200 in running alone, with the state's name", async () => {
  const app = Appcore();
  const release = app.wait();
  const server = createServer(readiness(app)).listen(0, "127.0.0.1");
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, "listening");
  const probe = async () => {
    const response = await fetch(`http://127.0.0.1:${server.address().port}/`);
    return `${response.status} ${await response.text()}`;
  };
  expect(await probe()).toBe("503 startup");
  release();
  await app.reached("running");
  expect(await probe()).toBe("200 running");
  await app.stop();
  expect(await probe()).toBe("503 stopped");
});
