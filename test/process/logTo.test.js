import { Console } from "node:console";
import { Writable } from "node:stream";
import { Appcore, defineService } from "appcore";
import { logTo } from "appcore/inspect";
import { prepare } from "appcore/node";
import pino from "pino";
import { expect, onTestFinished, test, vi } from "vitest";

/** Logs an app through pino. `lines()` gives the level and message of each record, without times. */
function logged(app, level = "info") {
  const records = [];
  const options = { level, formatters: { level: (label) => ({ level: label }) } };
  const remove = logTo(app, pino(options, { write: (line) => records.push(JSON.parse(line)) }));
  onTestFinished(() => app.stop());
  const lines = () => records.map(({ level, msg }) => `${level} ${msg.replace(/\d+ ms/, "N ms")}`);
  return { records, lines, remove };
}

const fail = (text) => Promise.reject(new Error(text));

test("logs the history and what follows, with each plugin's true durations", async () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());
  const takes = (ms) => async () => void vi.setSystemTime(Date.now() + ms);
  const app = Appcore({ name: "shop" }).use({ name: "db", start: takes(30), stop: takes(12) });
  await app.reached("running");
  const { records, lines } = logged(app);
  await app.stop();

  expect(lines()).toEqual([
    'info Plugin "db" started after N ms',
    "info The app entered ready",
    "info The app entered running",
    "info The app entered stopping",
    'info Plugin "db" stopped after N ms',
    "info The app entered stopped",
  ]);
  expect(records.filter(({ plugin }) => plugin)).toMatchObject([
    { app: "shop", event: "plugin", plugin: "db", phase: "started", duration: 30 },
    { app: "shop", event: "plugin", plugin: "db", phase: "stopped", duration: 12 },
  ]);
});

test("logs that a start is retried, that it is given up, and its error with its plugin", async () => {
  const db = defineService({
    name: "db",
    retry: { attempts: 3, delay: 1 },
    start: () => fail("refused"),
  });
  const app = Appcore().use(db, { name: "web", needs: ["db"] });
  const { records } = logged(app);
  await app.reached("running").catch(() => {});

  expect(records.filter(({ error }) => error)).toMatchObject([
    {
      level: "warn",
      msg: expect.stringContaining('"db" is down: refused. It affects "web". Attempt 2 of 3'),
      error: { message: "refused" },
    },
    { level: "warn", code: "service.failed" },
    { level: "error", plugin: "db", error: { message: "refused", stack: expect.any(String) } },
  ]);
  expect(records.find(({ plugin }) => plugin === "web")).toMatchObject({
    phase: "skipped",
    blockedBy: ["db"],
  });
});

test("logs changes of health, and not every check that goes on failing", async () => {
  const results = [true, false, false, false, true, true, false];
  const db = defineService({
    name: "db",
    start: ({ check }) => check(() => results.shift() ?? false, { every: 1 }),
  });
  const { lines } = logged(Appcore().use(db));
  await expect.poll(() => results).toEqual([]);

  expect(lines().filter((line) => line.includes("fails a check"))).toEqual([
    expect.stringMatching(/^warn Service "db" fails a check: /),
    expect.stringMatching(/^info Problem ended after .*: Service "db" fails a check\.$/),
    expect.stringMatching(/^warn Service "db" fails a check: /),
  ]);
});

test("logs reloads and refreshes, good and bad, and no secret", async () => {
  let password = "first-sesame";
  const acquirer = () => (password ? { db: { password } } : fail("lost second-sesame"));
  const start = ({ app }) => password.startsWith("bad") && fail(`denied ${app.get("db.password")}`);
  const app = await prepare({ acquirer });
  app.on("config:error", () => {}).use(defineService({ name: "db", refreshable: true, start }));
  const warning = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warning.mockRestore());
  await app.reached("running");
  const { records, lines } = logged(app, "debug");

  for (const [next, line] of [
    ["second-sesame", 'info Service "db" was refreshed'],
    ["bad-sesame", 'warn Service "db" keeps its old settings, because its new ones fail'],
    ["", "warn The configuration does not load"],
  ]) {
    password = next;
    await app.reload();
    await expect.poll(lines).toContainEqual(expect.stringContaining(line));
  }
  expect(records.filter(({ msg }) => msg === "The configuration was reloaded")).toMatchObject([
    { keys: ["db.password"] },
    { keys: ["db.password"] },
  ]);
  expect(records.flatMap(({ error }) => error?.message ?? [])).toEqual([
    "denied ********",
    "lost ********",
  ]);
  expect(JSON.stringify(records)).not.toContain("sesame");
});

test("names a sub-app, and stops at its remover", async () => {
  const admin = Appcore({ name: "admin" });
  const app = Appcore({ name: "shop" });
  const { records, remove } = logged(app);
  app.use(admin);
  await Promise.all([app.reached("running"), admin.reached("running")]);
  remove();
  await app.stop();

  expect(records.filter(({ app }) => app === "admin").map(({ msg }) => msg)).toEqual([
    'Sub-app "admin" entered ready',
    'Sub-app "admin" entered running',
  ]);
});

test("fits the console, where a name cannot control the terminal", async () => {
  let text = "";
  const write = (chunk, _, done) => ((text += chunk), done());
  const app = Appcore().use({ name: "%s\x1b[2J\x9b" });
  logTo(app, new Console(new Writable({ write })));
  await app.stop();
  expect(text).toContain(String.raw`} Plugin "%s\u001b[2J\u009b" started`);
});

test("refuses what is no logger", () => {
  expect(() => logTo(Appcore(), { info() {} })).toThrow(/debug, info, warn and error/);
});
