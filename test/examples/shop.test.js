import fs from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ROOT, tempFolder } from "../support/folders.js";
import { createPostgres, PASSWORD, queryOnce } from "../support/postgres.js";
import { startNode } from "../support/processes.js";
import { startShop } from "./startShop.js";

test("the shop starts its own PostgreSQL, ships an order, drains, and leaves nothing", async () => {
  const temp = tempFolder()();
  fs.chmodSync(temp, 0o755);
  // The folder for control sockets stays, since other processes share it.
  const leftovers = () =>
    fs.readdirSync(temp, { recursive: true }).filter((path) => !/^appcore-\d+$/.test(path));
  const shop = await startShop({ TMPDIR: temp });
  await expect.poll(shop.ready).toBe("running");
  expect([(await shop.order("tea")).status, (await shop.order(7)).status]).toEqual([201, 400]);
  await expect.poll(shop.list).toEqual([{ id: 1, item: "tea", quantity: 1, shipped: true }]);
  await shop.printed(/Subject: Order 1 has shipped/);
  expect(leftovers()).toEqual(expect.arrayContaining([expect.stringMatching(/^shop-postgres-/)]));

  shop.child.kill("SIGTERM");
  const { code, stdout, stderr } = await shop.exited;
  expect([code, stderr, leftovers()]).toEqual([0, "", []]);
  const messages = stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).msg);
  expect(messages).toEqual(
    expect.arrayContaining(["Shipped", expect.stringContaining("draining")]),
  );
  expect(stdout).not.toContain("example-only");
});

test("the shop uses the server that its config names, and follows a rotated password", async () => {
  const postgres = await createPostgres();
  onTestFinished(postgres.remove);
  await postgres.start();
  const file = tempFolder({ password: `${PASSWORD}\n` })("password");
  const shop = await startShop({ SHOP_DB__URL: postgres.url, SHOP_DB__PASSWORD_FILE: file });
  await shop.order("tea");

  const rotated = "second s3cret/%@";
  await queryOnce(postgres.url, PASSWORD, `alter role shop password '${rotated}'`);
  const query = (sql) => queryOnce(postgres.url, rotated, sql);
  const [{ now }] = await query("select now()::text");
  fs.writeFileSync(file, `${rotated}\n`);
  await shop.printed(/Orders are at[^]*Orders are at/);
  const older = `select pid from pg_stat_activity where datname = 'postgres' and usename = 'shop' and backend_start < '${now}'`;
  await expect.poll(() => query(older)).toEqual([]);

  await shop.order("coffee");
  await expect
    .poll(() => query("select item from orders where shipped order by id"))
    .toEqual([{ item: "tea" }, { item: "coffee" }]);
  shop.child.kill("SIGINT");
  const { code, stdout, stderr } = await shop.exited;
  expect([code, stderr]).toEqual([0, ""]);
  expect(stdout).not.toContain("s3cret");
});

test("the shop's own test passes, with the database overridden", async () => {
  const test = join(ROOT, "examples/shop/shop.test.js");
  expect(await startNode(["--test", "--test-reporter=tap", test]).exited).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("# pass 1\n"),
  });
});
