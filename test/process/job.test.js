import { expect, test } from "vitest";
import { outcome, program } from "../support/programs.js";

const withJob = (job, { config = "", more = "", options = "" } = {}) =>
  program(`const app = Appcore(${config}).use(plugin("db"))${more};
    await run(app, { job: ${job}, ${options} });
    console.log("resolved");`);

const kill = (signal) => `process.kill(process.pid, "${signal}")`;
const ABORTED = `sleep(1e6, 0, { signal }).catch(() => console.log("aborted"))`;

test("the job runs after run has resolved, and then the app stops, whatever is open", async () => {
  const job = `async (given, signal) => (busy(), await sleep(5), console.log(given === app, given.state, signal.aborted))`;
  expect(await outcome(withJob(job))).toEqual({
    code: 0,
    log: "+db resolved true running false -db",
    stderr: "",
  });
});

test.each([
  ["SIGTERM", 143, `await ${ABORTED}`, "aborted "],
  ["SIGINT", 130, `await sleep(1e6, 0, { signal })`, ""],
])("%s aborts the job with no drain, and gives %i", async (signal, code, wait, said) => {
  const job = `async (app, signal) => {
    app.defer(() => console.log("deferred"));
    ${kill(signal)};
    try { ${wait}; } finally { await sleep(20); console.log("ended"); }
  }`;
  expect(await outcome(withJob(job, { config: `{ lifecycle: { drainDelay: "1h" } }` }))).toEqual({
    code,
    log: `+db resolved ${said}ended deferred -db`,
    stderr: "",
  });
});

test("services stay up while an aborted job finishes", async () => {
  const started = program(`
    const start = ({ defer }) => (defer(() => console.log("closed")), "pool");
    const db = defineService({ name: "db", start });
    run(Appcore().use(db), {
      async job(app, signal) {
        ${kill("SIGTERM")};
        await ${ABORTED};
        await sleep(20);
        console.log(db.get(app));
      },
    });`);
  expect(await outcome(started)).toEqual({ code: 143, log: "aborted pool closed", stderr: "" });
});

test("a job that ignores the signal gets one stopTimeout, and is named", async () => {
  const job = `() => (${kill("SIGTERM")}, sleep(1e6))`;
  const config = "{ lifecycle: { stopTimeout: 30 } }";
  const { code, log, stderr } = await outcome(withJob(job, { config }));
  expect([code, log]).toEqual([143, "+db resolved -db"]);
  expect(stderr.match(/APPCORE_.*/g)).toEqual([
    "APPCORE_TIMEOUT: The job did not finish within 30 ms.",
  ]);
});

test("a job that was left behind is not reported again when a cleanup is stuck", async () => {
  const job = `(app, signal) => (${kill("SIGTERM")}, ${ABORTED}.then(() => sleep(1)).then(never))`;
  const config = "{ lifecycle: { stopTimeout: 30 } }";
  const more = `.defer(never).defer(() => clearInterval(timer))`;
  const started = program(`const timer = setInterval(() => {}, 1000);
    run(Appcore(${config})${more}, { job: ${job} });`);
  expect((await started.exited).stderr.match(/The job did not finish.*/g)).toEqual([
    "The job did not finish within 30 ms.",
  ]);
});

test.each([
  [
    "the start",
    `Appcore().use(({ signal }) => (setImmediate(() => ${kill("SIGTERM")}), sleep(1e6, 0, { signal })))`,
  ],
  ["the load", `prepare({ acquirer: () => (${kill("SIGTERM")}, sleep(1e6)) })`],
])("a signal during %s gives 143, and no job", async (_, app) => {
  const started = program(`run(${app}, { job: () => console.log("job") });`);
  expect(await outcome(started)).toEqual({ code: 143, log: "", stderr: "" });
});

test("a signal after the job has returned changes nothing", async () => {
  const more = `.defer(() => (${kill("SIGTERM")}, sleep(50)))`;
  expect(await outcome(withJob("() => {}", { more }))).toMatchObject({ code: 0, stderr: "" });
});

test("a job that stops the app and returns has succeeded", async () => {
  const started = withJob(`(app, signal) => (app.stop(), ${ABORTED})`);
  expect(await outcome(started)).toEqual({ code: 0, log: "+db resolved aborted -db", stderr: "" });
});

test.each([
  ["it throws", `() => fail("boom")`, {}, "resolved ", /The job failed[^]*boom/],
  ["it can never finish", "never", {}, "resolved ", /APPCORE_STUCK: The job did not finish/],
  [
    "an error aborts it",
    `(app, signal) => (app.error(new Error("boom")), ${ABORTED})`,
    {},
    "resolved aborted ",
    /unhandled error[^]*boom/,
  ],
  [
    "stop() cuts it short",
    "(app, signal) => (app.stop(), sleep(1e6, 0, { signal }))",
    {},
    "resolved ",
    /stopped before the job had finished/,
  ],
  [
    "stop() comes first",
    "() => {}",
    { more: ".ready((app) => void app.stop())" },
    "",
    /stopped before the job had finished/,
  ],
  ["the start fails", "() => {}", { more: `.use(() => fail("boom"))` }, "", /to start[^]*boom/],
  ["it is no function", `"migrate"`, {}, "", /a function as the option job/],
])("the exit code is 1, with one report, if %s", async (_, job, options, said, pattern) => {
  const { code, log, stderr } = await outcome(withJob(job, options));
  expect([code, log]).toEqual([1, `+db ${said}-db`]);
  expect(stderr).toMatch(pattern);
  expect(stderr.match(/What to do/g)).toHaveLength(1);
});

test("under stayUp, a failure aborts the job and leaves the app running", async () => {
  const job = `(app, signal) => (app.error(new Error("boom")), ${ABORTED}.then(() => {
    setTimeout(() => (console.log(app.state), app.stop()), 20);
  }))`;
  const { code, log } = await outcome(withJob(job, { options: "stayUp: true" }));
  expect([code, log]).toEqual([1, "+db resolved aborted running -db"]);
});

test("a job in a second call of run is refused", async () => {
  const { code, stderr } = await program(`run(await run(Appcore()), { job() {} });`).exited;
  expect([code, stderr]).toEqual([1, expect.stringContaining("Only the first call")]);
});
