import fs from "node:fs";
import { expect, test } from "vitest";
import { idle, machine } from "./asking.js";

/** Its `db` refuses any new port, so it keeps its first table. A line of input changes the port. */
const SHOP = `
  const db = defineService({ name: "db", start: () => "pool" });
  const app = await run(prepare({ configFile: "shop.toml", envPrefix: "SHOP", plugins: [db] }));
  busy();
  console.log("up");
  await input();
  app.set("db.port", 7);
  console.log("changed");`;
const files = { "shop.toml": 'name = "shop"\n[db]\nport = 1\npassword = "sesame"' };
const startShop = ({ start }) => start(SHOP, { files, env: { SHOP_DB__PORT: "2" } });

test("config and explain show what the process holds, masked, whatever the disk says by now", async () => {
  const here = machine();
  const { at } = await startShop(here);
  fs.writeFileSync(at("shop.toml"), "broken");
  expect(await here.appcore("config db --running")).toMatchObject({
    code: 0,
    stdout: 'port = 2\npassword = "********"\n',
    stderr: "",
  });
  expect(JSON.parse((await here.appcore("config --running --json")).stdout)).toMatchObject({
    name: "shop",
    db: { port: 2, password: "********" },
  });
  expect((await here.appcore("explain db.port --running")).stdout).toBe(
    `db.port = 2\n  from variable SHOP_DB__PORT\n  overrides 1 from ${at("shop.toml")}:3\n`,
  );
  const missing = await here.appcore("explain db.prot --running");
  expect([missing.code, missing.stderr]).toEqual([2, expect.stringContaining("db.port?")]);
});

test("they say so where a service still runs on an older table", async () => {
  const here = machine();
  const { child, printed } = await startShop(here);
  child.stdin.write("\n");
  await printed("changed");
  const older = 'warning: Service "db" still runs on an older table, with';
  expect(await here.appcore("config db.port --running")).toMatchObject({
    stdout: "7\n",
    stderr: `${older} db.port = 2.\n`,
  });
  expect((await here.appcore("config --running")).stderr).toBe(
    `${older} db = { port = 2, password = "********" }.\n`,
  );
  expect((await here.appcore("explain name --running")).stderr).toBe("");
  expect((await here.appcore("status")).stdout).toMatch(/db +up +for .*, on older settings/);
});

test("status takes several processes and fails if one is not ready, and the others need a choice", async () => {
  const { start, appcore } = machine();
  const ready = await start(idle());
  expect(await appcore("status")).toMatchObject({
    code: 0,
    stdout: `shop (pid ${ready.pid}): up, in state running\n\nNo problems.\n`,
  });

  const slow = await start(`
    const app = Appcore({ name: "slow\\u001b[2J" });
    app.wait("for ever");
    run(app); busy(); console.log("up");`);
  await expect.poll(() => fs.existsSync(slow.socket), { timeout: 60_000 }).toBe(true);
  const both = await appcore("status");
  expect(both.code).toBe(1);
  expect(both.stdout).toContain(`slow\\u001b[2J (pid ${slow.pid}): starting, in state startup`);

  const unsure = await appcore("config --running");
  expect([unsure.code, unsure.stderr]).toEqual([
    2,
    expect.stringContaining("Choose one with --pid"),
  ]);
  expect((await appcore(`config name --pid ${ready.pid}`)).stdout).toBe('"shop"\n');
});

test("report writes the page of a process, masked, to standard output or to a private file", async () => {
  const here = machine();
  await startShop(here);
  const { stdout } = await here.appcore("report");
  expect((await here.appcore(`report ${here.at("shop.html")}`)).code).toBe(0);
  expect(fs.statSync(here.at("shop.html")).mode & 0o777).toBe(0o600);
  for (const html of [stdout, fs.readFileSync(here.at("shop.html"), "utf8")]) {
    expect(html).toMatch(/^<!doctype html>[^]*SHOP_DB__PORT/i);
    expect(html).not.toContain("sesame");
  }
});

test("visualize --running streams the process to its end, and outlasts it", async () => {
  const here = machine();
  const shop = await startShop(here);
  const [address] = await here.startCommand("visualize --running").printed(/http:\S+/);
  const get = (path, query = "") => fetch(new URL(path + new URL(address).search + query, address));
  expect((await (await get("/explain", "&key=db.password")).json()).value).toBe("********");

  const stream = await get("/events");
  shop.child.kill("SIGINT");
  const lines = (await stream.text())
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(lines.at(-1)).toBe("end");
  expect(lines.flat()).toContainEqual(
    expect.objectContaining({ type: "transition", to: "stopped" }),
  );
  await shop.exited;
  expect((await get("/report")).status).toBe(502);
});

test.each([
  ["config --running --show-secrets", "A running process cannot be asked with --show-secrets."],
  ["explain a --pid 1 --file shop.toml", "A running process cannot be asked with --file."],
  ["status --pid 1 --socket s", "Give --pid or --socket, not both."],
  ["status --pid shop", "--pid needs the number of a process."],
  ["visualize app.js --running", "Expected: appcore visualize MODULE, or"],
  ["check --running", "check does not take --running."],
])("appcore %s is a wrong call", async (line, message) => {
  const { code, stderr } = await machine().appcore(line);
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});
