import { once } from "node:events";
import fs from "node:fs";
import { connect } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { outcome, program } from "../support/programs.js";
import { idle, machine } from "./asking.js";

const modeOf = (path) => fs.statSync(path).mode & 0o777;
const pidsIn = ({ stdout }) => JSON.parse(stdout).map(({ pid }) => pid);

function client(path, text) {
  const socket = connect({ path }).on("error", () => {});
  onTestFinished(() => void socket.destroy());
  if (text) socket.write(text);
  return socket;
}

test("run opens a socket that only its user can reach, and removes it at the exit", async () => {
  const { start, folder } = machine();
  const { child, exited, socket } = await start(`process.umask(0); ${idle()}`);
  expect([modeOf(folder), modeOf(socket)]).toEqual([0o700, 0o600]);
  child.kill("SIGINT");
  expect(await exited).toMatchObject({ code: 0, stderr: "" });
  expect(fs.readdirSync(folder)).toEqual([]);
});

test("control: false opens none, and status then finds nothing", async () => {
  const { start, appcore, folder } = machine();
  await start(idle("{ control: false }"));
  const { code, stdout, stderr } = await appcore("status --json");
  expect([code, stdout, fs.existsSync(folder)]).toEqual([1, "[]\n", false]);
  expect(stderr).toContain("No running process has a control socket");
});

// Only Linux lists the sockets that are open.
test.skipIf(process.platform !== "linux")(
  "a process with another TMPDIR is named, and answers by its pid",
  async () => {
    const { pid } = await machine().start(idle());
    const { appcore } = machine();
    const { code, stderr } = await appcore("status");
    expect([code, stderr]).toEqual([1, expect.stringMatching(`with --pid: .*\\b${pid}\\b`)]);
    expect(pidsIn(await appcore(`status --json --pid ${pid}`))).toEqual([pid]);
  },
);

test("a path places the socket, which a second process leaves alone and a successor takes over", async () => {
  const { start, appcore, at } = machine();
  const path = at("run/shop.sock");
  const source = idle(JSON.stringify({ control: path }));
  const first = await start(source);
  const second = await start(source);
  await second.printed(/runs without a control socket.*in use/);
  second.child.kill("SIGINT");
  await second.exited;
  expect(pidsIn(await appcore(`status --json --socket ${path}`))).toEqual([first.pid]);

  first.child.kill("SIGKILL");
  await first.exited;
  expect((await appcore(`status --socket ${path}`)).stderr).toContain("No process listens at");
  const third = await start(source);
  expect(pidsIn(await appcore(`status --json --socket ${path}`))).toEqual([third.pid]);
});

test.each([
  ["a file", "notes.txt", /in use/],
  ["too long", "x".repeat(120), /over 103 bytes/],
])("a path that is %s gets a warning, and nothing is lost", async (_, name, why) => {
  const { start, at } = machine();
  fs.writeFileSync(at("notes.txt"), "mine");
  const { child, printed, exited } = await start(idle(JSON.stringify({ control: at(name) })));
  await printed(why);
  child.kill("SIGINT");
  expect((await exited).code).toBe(0);
  expect([fs.readdirSync(at()), fs.readFileSync(at("notes.txt"), "utf8")]).toEqual([
    ["notes.txt"],
    "mine",
  ]);
});

test("an option control of another type fails the start", async () => {
  const { code, stderr } = await outcome(program(idle("{ control: 9229 }")));
  expect(code).toBe(1);
  expect(stderr).toContain("a path or false as the option control");
});

const FOREIGN_FOLDERS = {
  "that others can enter": (folder) => (fs.mkdirSync(folder), fs.chmodSync(folder, 0o777)),
  "that is a link": (folder) => fs.symlinkSync(fs.mkdtempSync(folder), folder),
  // Only root can give a folder away.
  ...(process.geteuid() === 0 && {
    "of another user": (folder) => (
      fs.mkdirSync(folder, 0o700),
      fs.chownSync(folder, 65534, 65534)
    ),
  }),
};

test.each(Object.keys(FOREIGN_FOLDERS))("a folder %s is used by neither side", async (kind) => {
  const { start, appcore, folder } = machine();
  FOREIGN_FOLDERS[kind](folder);
  const { output } = await start(idle());
  const { code, stderr } = await appcore("status");
  expect([code, fs.readdirSync(folder), output.stderr]).toEqual([1, [], ""]);
  expect(stderr).toContain(`${folder} is not a folder that only this user can enter`);
});

test("a frozen process is reported beside the others, and answers once it thaws", async () => {
  const { start, appcore } = machine();
  const [frozen, well] = await Promise.all([start(idle()), start(idle())]);
  frozen.child.kill("SIGSTOP");
  const result = await appcore("status --json");
  expect([result.code, pidsIn(result)]).toEqual([1, [well.pid]]);
  expect(result.stderr).toBe(`error: Process ${frozen.pid} does not answer within 2 s.\n`);

  frozen.child.kill("SIGCONT");
  expect(pidsIn(await appcore(`status --json --pid ${frozen.pid}`))).toEqual([frozen.pid]);
  expect(frozen.output.stderr).toBe("");
});

test("a dead process's socket is passed over, and removed", async () => {
  const { start, appcore } = machine();
  const [dead, well] = await Promise.all([start(idle()), start(idle())]);
  dead.child.kill("SIGKILL");
  await dead.exited;
  expect(fs.existsSync(dead.socket)).toBe(true);
  const result = await appcore("status --json");
  expect([result.code, pidsIn(result), fs.existsSync(dead.socket)]).toEqual([0, [well.pid], false]);
});

test("clients that never read or never ask keep neither status nor the exit waiting", async () => {
  const { start, appcore } = machine();
  const { child, socket, exited } = await start(`
    await run(Appcore({ text: "word ".repeat(100_000) }));
    console.log("up");
    await input();`);
  for (const text of ['{"ask":"stream"}\n', '{"ask":"report"}\n', ""]) client(socket, text);
  expect((await appcore("status")).code).toBe(0);
  child.stdin.write("\n");
  expect(await exited).toMatchObject({ code: 0, stderr: "" });
});

test("a client that sends no request is dropped, and the app runs on", async () => {
  const { start, appcore } = machine();
  const { socket, output } = await start(idle());
  const texts = [
    "GET / HTTP/1.1\r\n\r\n",
    "null\n",
    '{"ask":"explain","path":7}\n',
    "x".repeat(70_000),
  ];
  for (const text of texts)
    await new Promise((done) => client(socket, text).resume().on("close", done));
  const [reply] = await once(client(socket, '{"ask":"set","path":["name"]}\n'), "data");
  expect(JSON.parse(reply).refusal).toMatch(/cannot answer/);
  expect([(await appcore("status")).code, output.stderr]).toEqual([0, ""]);
});

test("each worker of a cluster has its own socket", async () => {
  const { start, appcore } = machine();
  await start(`
    import cluster from "node:cluster";
    import { once } from "node:events";
    if (cluster.isWorker) await run(Appcore()), process.send("up");
    else await Promise.all([1, 2].map(() => once(cluster.fork(), "message"))), console.log("up");`);
  expect(new Set(pidsIn(await appcore("status --json"))).size).toBe(2);
});

test("a process that is still loading says so, and is not ready", async () => {
  const { start, appcore, folder } = machine();
  const { pid } = await start(`run(never()); busy(); console.log("up");`);
  await expect.poll(() => fs.readdirSync(folder), { timeout: 60_000 }).toHaveLength(1);
  expect(await appcore("status")).toMatchObject({
    code: 1,
    stderr: `error: Process ${pid} is still loading its configuration.\n`,
  });
});
