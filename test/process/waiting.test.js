import { describe, expect, test } from "vitest";
import { outcome, program } from "../support/programs.js";

/** A pool that connects lazily, so that only its check can tell that the password is wrong. */
const lazyPool = (check) => `
  let runs = 0;
  const db = defineService({ name: "db", start: ({ check }) => check(${check}) });`;

describe("early checks", () => {
  test("run resolves once they have passed", async () => {
    const source = `${lazyPool(`() => ++runs < 3 && fail("booting") || true`)}
      const app = await run(Appcore().use(db));
      console.log(runs, health(app).status);`;
    expect(await outcome(program(source))).toMatchObject({ code: 0, log: "3 up" });
  });

  test("one that never passes fails the start at startTimeout, although the program listens", async () => {
    const source = `${lazyPool(`() => fail("wrong password sesame")`)}
      const app = Appcore({ password: "sesame" }).on("error", () => {});
      await app.use(plugin("a"), db).reached("running");
      await run(app.set("lifecycle.startTimeout", 200));
      console.log("ready");`;
    const { code, log, stderr } = await outcome(program(source));
    expect([code, log]).toEqual([1, "+a -a"]);
    expect(stderr).toMatch(/failed to start[^]*service "db": wrong password \*+[^]*startTimeout/);
  });

  test("SIGTERM meanwhile is a clean stop, and run does not resolve", async () => {
    const source = `${lazyPool(`() => (++runs === 2 && process.kill(process.pid), false)`)}
      await run(Appcore().use(plugin("a"), db));
      console.log("ready");`;
    expect(await outcome(program(source))).toMatchObject({ code: 0, log: "+a -a" });
  });
});

describe("a job and optional services", () => {
  const withMailer = (start) =>
    program(`
      const retry = { attempts: 5, delay: "1h", maxDelay: "1h" };
      const smtp = defineService({ name: "smtp", optional: true, retry, start: ${start} });
      const mailer = defineService({ name: "mailer", optional: true, needs: { smtp }, start: () => sleep(30) });
      run(Appcore().use(mailer), { job: (app) => console.log(health(app).services.mailer.state) });`);

  test("it waits for their first attempts", async () => {
    expect(await outcome(withMailer("() => sleep(30)"))).toEqual({
      code: 0,
      log: "up",
      stderr: "",
    });
  });

  test("it waits for no second attempt, and the failure is printed", async () => {
    const { code, log, stderr } = await outcome(withMailer(`() => fail("refused")`));
    expect([code, log]).toEqual([0, "waiting"]);
    expect(stderr).toMatch(/"smtp".*refused/);
  });
});

test.each([
  ["first", ""],
  ["second", "await run(app);"],
])("an unknown option of the %s run is refused", async (_, before) => {
  const source = `const app = Appcore(); ${before}
    await run(app, { jobs: () => {} });
    console.log("resolved");`;
  const { code, log, stderr } = await outcome(program(source));
  expect([code, log]).toEqual([1, ""]);
  expect(stderr).toContain('Unknown option "jobs" of run(). Did you mean job?');
});

describe("after the program's own stop()", () => {
  test("its other work is finished", async () => {
    const source = `await (await run(Appcore())).stop(); await sleep(700); console.log("done");`;
    expect(await outcome(program(source))).toMatchObject({ code: 0, log: "done" });
  });

  test("the same holds in its own handler of a signal", async () => {
    const source = `const app = await run(Appcore());
      process.on("SIGTERM", () => app.stop().then(() => sleep(700)).then(() => console.log("done")));
      process.kill(process.pid);
      await sleep(1e6, 0, { signal: app.signal }).catch(() => {});`;
    expect(await outcome(program(source))).toMatchObject({ code: 0, log: "done" });
  });

  test("the same holds if it only waits for the stop that a signal begins", async () => {
    const source = `const app = await run(Appcore());
      process.kill(process.pid);
      await Promise.all([app.reached("stopped"), sleep(1e6, 0, { signal: app.signal }).catch(() => {})]);
      await sleep(700);
      console.log("done");`;
    expect(await outcome(program(source))).toMatchObject({ code: 0, log: "done" });
  });

  test("a cluster's worker ends, although its channel is open", async () => {
    const source = `import cluster from "node:cluster";
      if (cluster.isPrimary) cluster.fork().on("exit", (code) => console.log("worker", code));
      else await (await run(Appcore())).stop();`;
    expect(await outcome(program(source))).toEqual({ code: 0, log: "worker 0", stderr: "" });
  });

  test("a last hook of a cluster's worker can wait for the primary's answer", async () => {
    const source = `import cluster from "node:cluster";
      const ask = () => new Promise((done) => process.once("message", done).send("bye")).then(console.log);
      if (cluster.isWorker) (await run(Appcore().onState("stopped", ask))).stop();
      else {
        const worker = cluster.fork().on("exit", (code) => console.log("worker", code));
        worker.on("message", () => setTimeout(() => worker.send("noted", () => {}), 100));
      }`;
    expect(await outcome(program(source))).toEqual({ code: 0, log: "noted worker 0", stderr: "" });
  });

  test("work that outlasts stopTimeout is named, and the exit code is 1", async () => {
    const source = `const app = await run(Appcore({ lifecycle: { stopTimeout: 50 } }));
      busy();
      await app.stop();`;
    const { code, stderr } = await outcome(program(source));
    expect(code).toBe(1);
    expect(stderr).toMatch(/within 50 ms. .* Still open:\n +- 1 Timeout\n\n/);
  });
});

describe("plugins that are added to a prepared app after an await", () => {
  const late = (migration, end) =>
    program(`
      const app = await prepare({ acquirer: () => ({}) });
      await new Promise((done) => app.running(done));
      const worker = defineService({ name: "worker", start: ({ task }) => task(() => console.log("task")) });
      app.use(worker, plugin("migrate", { start: ${migration} }), plugin("a"));
      ${end}`);
  const MIGRATION = `() => sleep(20).then(() => console.log("migrated"))`;
  const ENDS = [
    `await app.reached("running");`,
    `await sleep(5); await app.reached("running");`,
    `await run(app);`,
  ];

  test.each(ENDS)("tasks wait for them, and so does %s", async (end) => {
    const { code, log, stderr } = await outcome(
      late(MIGRATION, `${end} console.log("up"); await sleep(5);`),
    );
    expect([code, stderr]).toEqual([0, ""]);
    expect(log).toMatch(/^\+migrate \+a migrated (task up|up task)/);
  });

  test("tasks wait for them if nobody asks", async () => {
    expect((await outcome(late(MIGRATION, ""))).log).toBe("+migrate +a migrated task");
  });

  test.each([`() => sleep(20).then(() => fail("bad SQL"))`, `() => fail("bad SQL")`])(
    "reached rejects, no task runs and the rest is stopped, after %s",
    async (migration) => {
      const end = `const { code, cause } = await app.reached("running").catch((error) => error);
        await app.stop();
        console.log(code, cause.message);`;
      expect(await outcome(late(migration, end))).toEqual({
        code: 0,
        log: "+migrate +a -a APPCORE_START_FAILED bad SQL",
        stderr: "",
      });
    },
  );

  test("only the first reached waits", async () => {
    const end = `await app.reached("running");
      await app.use(never).reached("running");
      console.log(health(app).status);`;
    expect((await outcome(late("() => {}", end))).log).toMatch(/ up/);
  });
});

test.each([
  ["well", "", 1],
  ["unwell", `check(() => false, { every: 5, failures: 1 });`, 0],
])(
  "the cleanup of an optional service that is %s throws: it is reported",
  async (kind, check, code) => {
    const source = `
    const start = ({ check, defer }) => { ${check} defer(() => fail("unflushed")); };
    const app = await run(Appcore().use(defineService({ name: "cache", optional: true, start })));
    while (health(app).services.cache.state !== "${kind === "well" ? "up" : "unhealthy"}") await sleep(5);
    process.kill(process.pid);
    await sleep(1e6, 0, { signal: app.signal }).catch(() => {});`;
    expect(await outcome(program(source))).toMatchObject({
      code,
      stderr: expect.stringContaining("unflushed"),
    });
  },
);

describe("an optional service has spent its attempts", () => {
  const withWorker = (start, app, end = "") =>
    outcome(
      program(`
        const retry = { attempts: 2, delay: 1 };
        const worker = defineService({ name: "worker", optional: true, retry, start: ${start} });
        const user = (options) => defineService({ name: "user", start() {}, ...options });
        const app = await run(${app}.use(plugin("a"))); ${end}`),
    );
  const REFUSED = `() => fail("refused")`;

  test.each([
    ["at its start", REFUSED, "Appcore().use(worker)"],
    ["in its task", `({ task }) => task(${REFUSED})`, "Appcore().use(worker)"],
    ["in a sub-app", REFUSED, "Appcore().use(Appcore().use(worker))"],
    [
      "under a worker that needs it",
      REFUSED,
      "Appcore().use(user({ optional: true, needs: { worker } }))",
    ],
  ])("%s, and nothing is left to do: the exit code is 1", async (_, start, app) => {
    expect(await withWorker(start, app)).toEqual({
      code: 1,
      log: "+a -a",
      stderr: expect.stringMatching(/refused[^]*exit code is 1, because optional service "worker"/),
    });
  });

  test("the exit code is 1 if it was missed only before it came up", async () => {
    const start = `async ({ task }) => (await sleep(1), task(${REFUSED}))`;
    const app = `Appcore().use(worker, (app) => { try { worker.get(app); } catch (error) { console.log(error.message); } })`;
    expect(await withWorker(start, app)).toMatchObject({
      code: 1,
      log: expect.stringContaining("its state is"),
    });
  });

  const FAILED = `while (health(app).services.worker.state !== "failed") await sleep(5);`;

  test.each([
    ["another service only wants it", "Appcore().use(user({ wants: { worker } }))", ""],
    [
      "a script goes on when get throws",
      "Appcore().use(worker)",
      "try { worker.get(app); } catch {}",
    ],
    [
      "a script goes on when ready rejects",
      "Appcore().use(worker)",
      "await worker.ready(app).catch(() => {});",
    ],
    ["a signal stops the app", "Appcore().use(worker)", "busy(); process.kill(process.pid);"],
  ])("the exit code is 0 if %s", async (_, app, end) => {
    expect(await withWorker(REFUSED, app, FAILED + end)).toMatchObject({ code: 0, log: "+a -a" });
  });
});
