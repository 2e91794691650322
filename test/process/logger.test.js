import { expect, test } from "vitest";
import { program } from "../support/programs.js";

const PINO = `import pino from "pino"; const logger = pino(); const secret = { token: "sesame" };`;

async function recordsOf(source) {
  const { code, stdout, stderr } = await program(PINO + source, { packages: ["pino"] }).exited;
  expect(stdout).not.toContain("sesame");
  return {
    code,
    stderr,
    records: stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  };
}

const DB = `{ name: "db", start: () => fail("bad sesame") }`;

test.each([
  ["a start that has failed already", `run(Appcore(secret).use(${DB}), { logger });`, "db"],
  [
    "the plugins of prepare",
    `run(prepare({ acquirer: () => secret, plugins: [${DB}] }), { logger });`,
    "db",
  ],
  [
    "a task",
    `const start = ({ task }) => task(() => fail("bad sesame"));
     run(Appcore(secret).use(defineService({ name: "worker", start })), { logger });`,
    "worker",
  ],
  [
    "a sub-app",
    `run(Appcore(secret).use(Appcore().use(${DB})), { logger }); await sleep(50);`,
    "db",
  ],
  [
    "a sub-app's cleanup",
    `run(Appcore(secret).use(Appcore().use({ name: "db", stop: () => fail("bad sesame") })), { logger });`,
    "db",
  ],
  [
    "a timer",
    `await run(Appcore(secret), { logger }); setTimeout(fail, 0, "bad sesame");`,
    undefined,
  ],
  [
    "loading",
    `run(prepare({ acquirer: () => secret, configEdits: [() => fail("bad sesame")] }), { logger });`,
    undefined,
  ],
])("a crash in %s is one masked record, with its error and plugin", async (_, source, plugin) => {
  const { code, stderr, records } = await recordsOf(source);
  expect([code, stderr]).toEqual([1, ""]);
  const crashes = records.filter(
    ({ level, error, event }) => level >= 50 || (error && event !== "problem"),
  );
  expect(crashes.map((one) => [one.level, one.plugin])).toEqual([[50, plugin]]);
  expect(crashes[0].error.message).toContain("bad ********");
  expect(records.filter(({ advice }) => advice)).toHaveLength(1);
});

test("the logger gets the stream, and errors that the program hears", async () => {
  const { code, stderr, records } = await recordsOf(`
    const app = await Appcore(secret).on("error", () => {}).reached("running");
    app.error(new Error("before"));
    await run(app.use({ name: "db", start: () => sleep(5) }), { logger });
    const again = new Error("after");
    app.error(again).error(again);`);
  expect([code, stderr]).toEqual([0, ""]);
  expect(records.filter(({ level }) => level > 30)).toMatchObject([
    { level: 50, error: { message: "before" } },
    { level: 50, error: { message: "after" } },
    { level: 50, error: { message: "after" } },
  ]);
  expect(records.at(-1).msg).toBe("The app entered stopped");
});

test("a sub-app's failure that the logger could not take goes to standard error", async () => {
  const { code, stderr } = await program(`
    const logger = { debug() {}, info() {}, warn() {}, error: () => fail("disk full") };
    run(Appcore().use(Appcore({ name: "admin" }).use(${DB})), { logger });`).exited;
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/"db" of sub-app "admin"[^]*bad sesame/),
  ]);
});

test.each(["", "async"])("a logger that fails does not hide a failure (%s)", async (kind) => {
  const { code, stdout, stderr } = await program(`
    const broken = ${kind} () => fail("disk full");
    const logger = { debug: broken, info: broken, warn: broken, error: broken };
    run(Appcore().use(plugin("a"), ${DB}), { logger });`).exited;
  expect([code, stdout]).toEqual([1, "+a\n-a\n"]);
  expect(stderr.match(/The app failed to start in plugin "db"|What to do/g)).toHaveLength(2);
  expect(stderr).toContain("disk full");
});

test.each([
  ["nobody listens", "", 1, ["error", "warn"]],
  ["a listener follows on the next line", `app.on("error", () => {});`, 0, ["error"]],
])("an error from just before run is logged once if %s", async (_, next, exitCode, expected) => {
  const { code, records } = await recordsOf(`
    const app = await Appcore(secret).reached("running");
    app.running(() => fail("bad sesame"));
    run(app, { logger }); ${next}
    await sleep(1);`);
  const troubles = records.filter(({ level }) => level >= 40);
  const names = { 40: "warn", 50: "error" };
  expect(troubles.map(({ level }) => names[level])).toEqual(expected);
  expect(code).toBe(exitCode);
});

test("an ordinary change of a service's settings is logged as news, not as a fault", async () => {
  const { records } = await recordsOf(`
    const db = defineService({ name: "db", refreshable: true, start() {} });
    const app = await run(Appcore().use(db), { logger });
    app.set("db.size", 2);
    await db.refresh(app);`);
  expect(records.filter(({ event }) => event === "service").map(({ msg }) => msg)).toEqual([
    'Service "db" had its settings changed',
    'Service "db" was refreshed',
  ]);
});

const WINSTON = `winston.createLogger({ transports: new winston.transports.Console() })`;

test.each([
  "console",
  "{ ...console, error: (fields, message) => console.log(fields.event, message, { ...fields }) }",
  WINSTON,
  `${WINSTON}.child({ part: "app" })`,
  "(winston.add(new winston.transports.Console({ format: winston.format.simple() })), winston)",
])("the deepest cause of a crash can be read with %s", async (logger) => {
  const source = `import winston from "winston";
    const cause = new AggregateError([new Error("outer", { cause: new Error("refused sesame") })]);
    const start = () => Promise.reject(new Error("no database", { cause }));
    run(Appcore({ token: "sesame" }).use({ name: "db %s", start }), { logger: ${logger} });`;
  const { code, stdout, stderr } = await program(source, { packages: ["winston"] }).exited;
  expect(code).toBe(1);
  expect(stdout + stderr).toContain("refused ********");
  expect(stdout + stderr).toMatch(/The app failed to start in plugin \\?"db %s/);
  expect(stdout + stderr).not.toMatch(/\[Object\]|\[Array\]|\[object|sesame|"message":\{/);
});
