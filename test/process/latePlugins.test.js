import { expect, test } from "vitest";
import { outcome, program } from "../support/programs.js";

/** An app that has moved on to `running`, and whose program listens for errors. */
const late = (source, config = "") =>
  program(`const app = Appcore(${config}).on("error", () => {}).use(plugin("a"));
    await app.reached("running");
    ${source}
    await run(app);
    console.log("resolved");`);

test("run waits for all that came late, and health says starting", async () => {
  const source = `
    const app = await prepare({ acquirer: () => ({}) });
    await app.reached("running");
    const step = (name, next) => sleep(5).then(() => (console.log(name, health(app).status), void next?.()));
    const service = defineService({ name: "cache", after: ["db"], start: () => step("service") });
    app.running(never);
    app.use({ name: "web", needs: ["cache"], start: () => step("web", useFunction) }, service);
    app.use({ name: "db", start: () => step("db") });
    const useFunction = () => app.use(() => step("function", addHook));
    const addHook = () => app.ready(() => step("hook", takeLock));
    const takeLock = () => step("lock", app.wait());
    await run(app);
    console.log("resolved", health(app).status);`;
  const { code, log, stderr } = await outcome(program(source));
  const steps = ["db", "service", "web", "function", "hook", "lock"];
  expect([code, log]).toEqual([
    0,
    `${steps.map((name) => `${name} starting`).join(" ")} resolved up`,
  ]);
  expect(stderr).toBe("");
});

test("a running hook, a finished plugin and an error that was heard are nothing late", async () => {
  const started = late(`app.running(never).use(plugin("b")).error(new Error("heard"));`);
  expect(await outcome(started)).toEqual({ code: 0, log: "+a +b resolved -b -a", stderr: "" });
});

test.each([
  [
    "a plugin fails",
    `app.use({ name: "db", start: () => sleep(5).then(() => fail("boom")) });`,
    /in plugin "db"[^]*boom/,
  ],
  ["a function has failed already", `app.use(() => fail("boom"));`, /boom/],
  ["a ready hook has failed already", `app.ready(() => fail("boom"));`, /boom/],
  [
    "a service has failed already",
    `app.use(defineService({ name: "db", start: () => fail("boom") })); await new Promise((done) => app.once("error", done));`,
    /in service "db"[^]*boom/,
  ],
  ["a wait callback has passed an error on", `app.wait(() => app.error("boom"))();`, /boom/],
  ["a need is missing", `app.use({ name: "web", needs: ["db"] });`, /"web" needs "db"/],
  ["nothing can free a lock", `app.wait("connect");`, /APPCORE_STUCK[^]*"connect"/],
  [
    "the start deadline passes",
    `app.use({ name: "db", start: () => sleep(1e6, 0, { signal: app.signal }) }); setImmediate(() => app.set("lifecycle.startTimeout", 20));`,
    /within 20 ms[^]*"db"[^]*lifecycle.startTimeout/,
  ],
])("the start fails when %s, although the program listens", async (_, source, pattern) => {
  const { code, log, stderr } = await outcome(late(source));
  expect([code, log]).toEqual([1, "+a -a"]);
  expect(stderr.match(/The app failed to start|What to do/g)).toHaveLength(2);
  expect(stderr).toMatch(pattern);
});

test("SIGTERM stops a late start at once, with no drain and no report", async () => {
  const source = `app.use(() => sleep(1e6, 0, { signal: app.signal }));
    setImmediate(() => process.kill(process.pid, "SIGTERM"));`;
  const { code, log, stderr } = await outcome(late(source, `{ lifecycle: { drainDelay: "1h" } }`));
  expect([code, log]).toEqual([0, "+a -a"]);
  expect(stderr).not.toContain("What to do");
});

test("the stream tells of a late start", async () => {
  const source = `import { observe } from "appcore/inspect";
    app.use(() => sleep(5).then(() => console.log("started")));
    observe(app, ({ type, isWaiting }) => type === "lateStart" && console.log("waiting", isWaiting));`;
  expect((await outcome(late(source))).log).toBe(
    "+a waiting true started waiting false resolved -a",
  );
});
