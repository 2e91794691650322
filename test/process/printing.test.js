import { describe, expect, test } from "vitest";
import { findFreePort } from "../../examples/shop/TemporaryPostgres.js";
import { outcome, program } from "../support/programs.js";

const linesOf = ({ stderr }) => stderr.trimEnd().split("\n");

describe("without a logger", () => {
  test("a problem gets one line when it begins, and one when it ends", async () => {
    const source = `
      let attempts = 0;
      const start = () => ++attempts < 4 && fail("refused\\nsesame");
      const mail = defineService({ name: "mail", optional: true, retry: { attempts: 9, delay: 1 }, start });
      const app = await run(Appcore({ password: "sesame" }).use(mail));
      while (health(app).services.mail.state !== "up") await sleep(5);`;
    expect(linesOf(await outcome(program(source)))).toEqual([
      expect.stringMatching(/^Optional service "mail" .*refused \*{8}\. /),
      expect.stringMatching(/^Problem ended after .*"mail"/),
    ]);
  });

  test("a sub-app in fail is a problem until it is stopped", async () => {
    const source = `
      const app = await run(Appcore());
      const tenant = Appcore({ name: "acme" }).use(() => fail("no schema"));
      app.use(tenant);
      await tenant.reached("fail");
      await tenant.reached("running").catch(() => console.log(health(app).status));
      await tenant.stop();
      await sleep(0);
      console.log(health(app).status);`;
    const result = await outcome(program(source));
    expect([result.code, result.log]).toEqual([0, "degraded up"]);
    expect(linesOf(result)).toEqual([
      'Sub-app "acme" failed to start: no schema.',
      expect.stringMatching(/^Problem ended after .*: Sub-app "acme" failed to start\.$/),
    ]);
  });

  test("a stop that takes 2 s says what it waits for, and whom it holds up", async () => {
    const started = program(`busy();
      run(Appcore().use(plugin("db")), { job: () => (process.kill(process.pid, "SIGINT"), input()) });`);
    await started.printed(
      /^The stop is waiting for the job\. It affects "db"\. The wait is given up in/m,
    );
    started.child.stdin.write("\n");
    expect((await started.exited).code).toBe(130);
  });

  test("so does an exit that takes 2 s, and it says when that is over", async () => {
    const started = program(`(await run(Appcore().onState("stopped", input))).stop();`);
    await started.printed(/^The exit is waiting for "stopped hook"/m);
    started.child.stdin.write("\n");
    expect((await started.exited).code).toBe(0);
    expect(started.output.stderr).toMatch(/^Problem ended after .*: The exit is waiting for/m);
  });
});

describe("a warning", () => {
  const warning = (setUp, options = "{}", env = {}) =>
    outcome(
      program(
        `${setUp}; (await run(Appcore(), ${options})).actor.send({ type: "lock", count: "x" });`,
        { env },
      ),
    );

  test("is one plain line", async () => {
    expect(linesOf(await warning(""))).toEqual([expect.stringMatching(/^Warning APPCORE_\w+: /)]);
  });

  test("goes to the logger", async () => {
    const logger = `const logger = { debug() {}, info() {}, error() {}, warn: ({ code }) => console.log(code) }`;
    expect(await warning(logger, "{ logger }")).toEqual({
      code: 0,
      log: "APPCORE_INVALID_ARGUMENT",
      stderr: "",
    });
  });

  test.each(["process", `process.removeAllListeners("warning")`])(
    "still reaches a listener of any name on %s",
    async (emitter) => {
      const listener = "function onWarning({ code }) { console.log(code) }";
      const { log } = await warning(`${emitter}.on("warning", ${listener})`);
      expect(log).toBe("APPCORE_INVALID_ARGUMENT");
    },
  );

  test("is not printed if Node's warnings are off", async () => {
    const env = { NODE_OPTIONS: "--no-warnings" };
    expect(await warning("", "{}", env)).toEqual({ code: 0, log: "", stderr: "" });
  });
});

test.each([
  ["under run", `await run(prepare({ configFile: "nope.toml" }));`],
  ["uncaught", `await prepare({ configFile: "nope.toml" });`],
])("an error about settings has no stack, %s", async (_, source) => {
  const { code, stderr } = await outcome(program(source));
  expect([code, stderr]).toEqual([1, expect.stringContaining("nope.toml")]);
  expect(stderr).not.toMatch(/^\s+at /m);
});

describe("without run", () => {
  test.each([
    ["reached", `await app.use(() => fail("denied sesame")).reached("running");`],
    ["stop", `await app.defer(() => fail("denied sesame")).stop();`],
  ])("the uncaught rejection of %s prints no secret", async (_, source) => {
    const { code, stderr } = await outcome(
      program(`const app = Appcore({ password: "ses" + "ame" }); ${source}`),
    );
    expect(code).toBe(1);
    expect(stderr).toMatch(/Caused by Error: denied \*{8}\n +at fail /);
    expect(stderr).not.toContain("sesame");
  });
});

test.each([
  [true, "200 true"],
  [false, "404 false"],
])("with metrics: %s, /metrics answers %s", async (metrics, log) => {
  const port = await findFreePort();
  const source = `await run(Appcore(), { probes: { port: ${port}, metrics: ${metrics} } });
    const response = await fetch("http://127.0.0.1:${port}/metrics");
    console.log(response.status, /^appcore_ready 1$/m.test(await response.text()));`;
  expect(await outcome(program(source))).toEqual({ code: 0, log, stderr: "" });
});

test("a report lists the other problems, masked, and a crash is a problem too", async () => {
  const source = `import { status } from "appcore/inspect";
    const cache = defineService({ name: "cache", optional: true, retry: { attempts: 1 }, start: () => fail("no sesame") });
    const app = await run(Appcore({ token: "sesame" }).use(cache));
    app.defer(() => console.log(status(app).problems.at(-1).code));
    while (health(app).services.cache.state !== "failed") await sleep(5);
    fail("boom");`;
  const { code, log, stderr } = await outcome(program(source));
  expect([code, log]).toEqual([1, "app.crashed"]);
  expect(stderr).toMatch(/Meanwhile:\n +- Optional service "cache" has failed: no \*{8}\n\n/);
});
