import { once } from "node:events";
import fs from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { findFreePort } from "../../examples/shop/TemporaryPostgres.js";
import { createMailServer } from "../../examples/shop/smtp.js";
import { sleep } from "../support/apps.js";
import { tempFolder } from "../support/folders.js";
import { createPostgres, PASSWORD, queryOnce } from "../support/postgres.js";
import { startShop } from "./startShop.js";

const CLIENTS = 8;
const MAX_REQUESTS_PER_CLIENT = 5000;
const ROTATED = "second s3cret/%@";

/** A mail server that can go away, and come back on the same port. */
async function startMailServer() {
  const port = await findFreePort();
  const messages = [];
  let server;
  async function start() {
    server = createMailServer({
      onMail: (message) => messages.push(message),
      // Going away cuts off any notice that is on its way, as a real outage would.
      onError: () => {},
      closeTimeout: 1,
    });
    await once(server.listen(port, "127.0.0.1"), "listening");
  }
  const stop = () => new Promise((resolve) => server.close(resolve));
  onTestFinished(stop);
  await start();
  return { url: `smtp://127.0.0.1:${port}`, messages, start, stop };
}

/** All clients but one list the orders without end, and that one orders. None of them retries. */
function startLoad(shop) {
  const load = { lists: 0, ordered: [], failures: [], order, stop };
  let isOver = false;

  async function order(quantity) {
    const response = await shop.order("tea", quantity);
    if (response.status !== 201) throw new Error(`${response.status} ${await response.text()}`);
    const { id } = await response.json();
    load.ordered.push(id);
    return id;
  }

  async function runClient(_, index) {
    for (let count = 0; !isOver && count < MAX_REQUESTS_PER_CLIENT; count++) {
      const request = index ? shop.list().then(() => load.lists++) : order();
      await request.catch((error) => load.failures.push(error));
      await sleep(index ? 10 : 400);
    }
  }

  const clients = Array.from({ length: CLIENTS }, runClient);
  async function stop() {
    isOver = true;
    await Promise.all(clients);
  }
  onTestFinished(stop);
  return load;
}

test("under load, the shop loses no request and no job to a new password, a lost mail server or a restart", async () => {
  const postgres = await createPostgres();
  onTestFinished(postgres.remove);
  await postgres.start();
  const mail = await startMailServer();
  const passwordFile = tempFolder({ password: PASSWORD })("password");
  const shop = await startShop({
    SHOP_DB__URL: postgres.url,
    SHOP_DB__PASSWORD_FILE: passwordFile,
    SHOP_MAIL__URL: mail.url,
    SHOP_WORKER__PACKERS: "6",
    SHOP_WORKER__PACKING_TIME: "10",
    SHOP_LIFECYCLE__STOP_TIMEOUT: "1m",
    SHOP_LIFECYCLE__SHUTDOWN_TIMEOUT: "2m",
  });
  await expect.poll(shop.ready).toBe("running");
  const load = startLoad(shop);

  const query = (sql) => queryOnce(postgres.url, ROTATED, sql);
  const linesOf = (message) => shop.log().filter(({ msg }) => msg.startsWith(message));
  const ordersIn = (message) => linesOf(message).map(({ order }) => order);
  const isMailed = (id) => mail.messages.some((one) => one.includes(`Order ${id} has shipped`));
  async function beginJob(quantity) {
    const id = await load.order(quantity);
    await expect.poll(() => ordersIn("Packing")).toContain(id);
    return id;
  }
  async function countConnectionsFromNow() {
    const [{ now }] = await query("select now()::text");
    const sql = `select pid from pg_stat_activity where backend_type = 'client backend' and backend_start < '${now}'`;
    return async () => (await query(sql)).length;
  }

  // The mail server goes away. Orders ship without a notice until it is back.
  await mail.stop();
  await expect.poll(shop.ready).toBe("degraded");

  // Meanwhile the password changes under five long jobs. The old pool closes, and they end on the new one.
  const longJobs = await Promise.all(Array.from({ length: 5 }, () => beginJob(400)));
  await queryOnce(postgres.url, PASSWORD, `alter role shop password '${ROTATED}'`);
  const firstPool = await countConnectionsFromNow();
  fs.writeFileSync(passwordFile, ROTATED);
  await expect.poll(() => linesOf("Orders are at")).toHaveLength(2);
  await expect.poll(firstPool).toBe(0);
  await expect.poll(() => ordersIn("Shipped")).toEqual(expect.arrayContaining(longJobs));
  expect(linesOf('Service "worker" was refreshed')).toEqual([]);

  const unmailed = await beginJob(1);
  await expect.poll(() => ordersIn("Shipped")).toContain(unmailed);
  await mail.start();
  await expect.poll(shop.ready).toBe("running");
  const mailed = await load.order();
  await expect.poll(() => isMailed(mailed)).toBe(true);

  // `db` restarts during a job. Requests wait for that job, and then for the new instances.
  const secondPool = await countConnectionsFromNow();
  await beginJob(100);
  shop.child.kill("SIGUSR2");
  await expect.poll(() => linesOf("Orders are at")).toHaveLength(3);
  await expect.poll(secondPool).toBe(0);
  await expect.poll(shop.ready).toBe("running");
  await load.order();

  await load.stop();
  expect(load.failures).toEqual([]);
  expect(load.lists).toBeGreaterThan(100);
  const ordered = load.ordered.toSorted((a, b) => a - b);
  await expect
    .poll(() => query("select state, count(*)::int from pgboss.job group by state"))
    .toEqual([{ state: "completed", count: ordered.length }]);
  expect(await query("select id, shipped from orders order by id")).toEqual(
    ordered.map((id) => ({ id, shipped: true })),
  );
  expect(ordersIn("Packing").toSorted((a, b) => a - b)).toEqual(ordered);

  shop.child.kill("SIGTERM");
  const { code, stdout, stderr } = await shop.exited;
  expect(code).toBe(0);
  expect(stdout + stderr).not.toContain("s3cret");
});
