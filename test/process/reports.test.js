import { describe, expect, test } from "vitest";
import { outcome, program } from "../support/programs.js";

/** The reports of a program that must exit with 1. */
async function reportsOf(source) {
  const { code, stderr } = await program(source).exited;
  expect(code).toBe(1);
  return stderr.match(/\S[^]*?What to do:\n.*\n/g);
}

/** Work that keeps the process alive, so that it is late and not stuck. */
const HANG = "() => (busy(), never())";

test.each([
  ["lifecycle.startTimeout", "{ startTimeout: 20 }", `use(${HANG})`],
  [
    "the timeout of that plugin or service",
    "{}",
    `use({ name: "a", timeout: 20, start: ${HANG} })`,
  ],
  ["lifecycle.stopTimeout", "{ stopTimeout: 20 }", `use(Appcore().defer(${HANG}))`],
  ["lifecycle.shutdownTimeout", "{ shutdownTimeout: 50 }", `onState("stopped", ${HANG})`],
])("the advice names %s, and no other setting", async (setting, lifecycle, call) => {
  const [report] = await reportsOf(`run(Appcore({ lifecycle: ${lifecycle} }).${call});`);
  expect(report.split("What to do:\n")[1]).toBe(
    `  Find out why the work named above does not finish. If it only needs longer, raise ${setting}.\n`,
  );
});

test("shutdownTimeout names what hung and what never got its turn", async () => {
  const source = `const app = Appcore({ lifecycle: { shutdownTimeout: 50 } });
    busy();
    (await run(app.use(plugin("db"), plugin("web", { stop: never })))).stop();`;
  expect(await reportsOf(source)).toEqual([
    expect.stringMatching(/Still running:\n.*"web"\n +Never got its turn:\n.*"db"/),
  ]);
});

test("an error with no message gives its inner reasons", async () => {
  const source = `const refused = (at) => Object.assign(new Error("refused at " + at), { code: "ECONNREFUSED" });
    run(Appcore().use(() => Promise.reject(new AggregateError([refused("::1"), refused("127.0.0.1")]))));`;
  expect(await reportsOf(source)).toEqual([
    expect.stringMatching(/refused at ::1[^]*refused at 127.0.0.1[^]*service at this address/),
  ]);
});

test("a report calls a service a service", async () => {
  const source = `run(Appcore().use(defineService({ name: "db", start: never })));`;
  const [stuck] = await reportsOf(source);
  expect(stuck).toContain('"db" of service "db", held');
  const [failed] = await reportsOf(source.replace("never", `() => fail("boom")`));
  expect(failed).toContain('The app failed to start in service "db".');
});

test("a start that runs out of time gives a service's attempt and latest error", async () => {
  const source = `const retry = { attempts: 9, delay: "1h", maxDelay: "1h" };
    const app = Appcore().use(defineService({ name: "db", retry, start: () => fail("refused") }));
    app.on("service:change", ({ state }) => state === "retrying" && app.set("lifecycle.startTimeout", 1));
    run(app);`;
  expect(await reportsOf(source)).toEqual([
    expect.stringContaining("attempt 1 of 9 failed: refused"),
  ]);
});

describe("a service whose task is spent ends the process, whoever listens", () => {
  const CRASHING = `Appcore({ name: "jobs" }).on("error", () => {})
    .use(defineService({ name: "worker", start: ({ task }) => task(() => fail("crashed")) }))`;

  test.each([
    ["in the app", `run(${CRASHING});`, 'service "worker".'],
    [
      "before run is called",
      `const app = ${CRASHING}; await new Promise((done) => app.once("error", done)); run(app);`,
      'service "worker".',
    ],
    [
      "in a sub-app that is mounted later",
      `const app = await run(Appcore().on("error", () => {})); app.use(Appcore().use(${CRASHING}));`,
      'service "worker" of sub-app "jobs".',
    ],
  ])("%s", async (_, source, place) => {
    const reports = await reportsOf(source);
    expect(reports).toEqual([expect.stringContaining(`A failed task stopped the app in ${place}`)]);
    expect(reports[0]).toContain("Caused by Error: crashed");
  });
});

describe("a sub-app that is stuck in its start is named", () => {
  const ADMIN = `const admin = Appcore({ name: "admin" }).use({ name: "db", start: (app) => void app.wait("connect") });`;

  test("when the process has nothing else to do", async () => {
    expect(await reportsOf(`${ADMIN} run(Appcore().use(admin));`)).toEqual([
      expect.stringMatching(/in sub-app "admin"[^]*APPCORE_STUCK[^]*"connect" of plugin "db"/),
    ]);
  });

  test("when its parent waits for it", async () => {
    const [report] = await reportsOf(
      `${ADMIN} run(Appcore().use(admin, () => admin.reached("running")));`,
    );
    expect(report).toMatch(/Sub-app "admin" is still starting.*\n.*"connect" of plugin "db"/);
  });

  test("after 2 s, while its parent runs", async () => {
    const source = `${ADMIN}
      const app = await run(Appcore());
      app.use(admin);
      await input();
      console.log(app.state);`;
    const started = program(source);
    await started.printed(/In sub-app "admin": The start is waiting for "connect" of plugin "db"/);
    started.child.stdin.write("\n");
    expect((await outcome(started)).log).toBe("running");
  });
});
