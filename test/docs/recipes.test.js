import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { Queue } from "bullmq";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { findFreePort } from "../../examples/shop/TemporaryPostgres.js";
import { docExample } from "../support/pages.js";
import { createPostgres, PASSWORD, queryOnce } from "../support/postgres.js";
import { startScript } from "../support/processes.js";
import { createRedis } from "./redis.js";

const recipe = (name) => docExample("recipes.md", `js recipe ${name}`);

/** Runs a program, with the imports that the recipes leave out. */
function startRecipe(source, { files, env } = {}) {
  const program = startScript(
    `import { once } from "node:events";
    import { setTimeout as sleep } from "node:timers/promises";
    import Appcore, { defineService, health } from "appcore";
    import { serve } from "appcore/http";
    import { prepare, run } from "appcore/node";
    import { z } from "zod";
    ${source}`,
    {
      files: { "package.json": '{ "name": "shop" }', ...files },
      packages: ["bullmq", "ioredis", "croner", "express", "pg", "zod"],
      env,
    },
  );
  return { ...program, stop: () => (program.child.kill("SIGTERM"), program.exited) };
}

test("an existing service runs on its flat variables, with no TOML file", async () => {
  const source = `
    import express from "express";
    const routes = express().get("/", (_, response) => response.send("Hello"));
    ${recipe("moving")}
    console.log("running");`;
  const PORT = await findFreePort();
  const service = startRecipe(source, { env: { PORT, HOST: "127.0.0.1" } });
  await service.printed("running");
  expect(await (await fetch(`http://127.0.0.1:${PORT}`)).text()).toBe("Hello");
  expect(await service.stop()).toMatchObject({ code: 0, stderr: "" });

  const mistaken = startRecipe(source, { env: { PORT: "eighty", HOST: "127.0.0.1" } });
  expect(await mistaken.exited).toMatchObject({ code: 1, stderr: expect.stringContaining("PORT") });
});

test("a schedule survives a run that throws, and a stop waits for the run that has begun", async () => {
  const schedule = startRecipe(`
    import { Cron } from "croner";
    let runs = 0;
    async function sendReport() {
      if (++runs === 1) throw new Error("No paper.");
      console.log("begun");
      await once(process, "SIGTERM");
      await sleep(1100);
      console.log("sent");
    }
    ${recipe("schedule").replace("0 6 * * *", "* * * * * *")}
    await run(Appcore().use(reports));`);
  await schedule.printed("begun");
  expect(await schedule.stop()).toMatchObject({
    code: 0,
    stdout: "begun\nsent\n",
    stderr: expect.stringContaining("No paper."),
  });
});

describe("on PostgreSQL", () => {
  let postgres;
  beforeAll(async () => {
    postgres = await createPostgres();
    await postgres.start();
  });
  afterAll(() => postgres?.remove());

  const query = (sql) => queryOnce(postgres.url, PASSWORD, sql);
  const urlOf = (user) => postgres.url.replace("shop@", `${user}:${user}-s3cret@`);
  const createUser = (user) => query(`create role ${user} login password '${user}-s3cret'`);
  /** Source that prints, again and again, whom the pools of these services are logged in as. */
  const printUsers = (services) => `
    const userOf = async (pool) => (await pool.get(app).query("select user")).rows[0].user;
    while (app.state === "running") {
      console.log(...(await Promise.all([${services}].map(userOf))));
      await sleep(20);
    }`;

  test("the primary's change lands while the replica's fails, and the replica's lands later", async () => {
    for (const user of ["writer1", "reader1", "writer2"]) await createUser(user);
    const toml = (n) =>
      `primary.url = "${urlOf(`writer${n}`)}"\nreplica.url = "${urlOf(`reader${n}`)}"`;
    const pools = startRecipe(
      `import pg from "pg";
      ${recipe("pools")}
      const app = await run(prepare({ configFile: "shop.toml", watch: true, plugins: [primary, replica] }));
      ${printUsers("primary, replica")}`,
      { files: { "shop.toml": toml(1) } },
    );
    await pools.printed("writer1 reader1");
    fs.writeFileSync(pools.at("shop.toml"), toml(2));
    await pools.printed("writer2 reader1");
    await pools.printed(/"replica".*password authentication failed/);
    await createUser("reader2");
    await pools.printed("writer2 reader2");
    const { code, stderr } = await pools.stop();
    expect([code, stderr]).toEqual([0, expect.not.stringContaining("s3cret")]);
  });

  test("a pool follows the secret store from one lease to the next, and outlasts its absence", async () => {
    let lease = "lease1";
    await createUser(lease);
    const store = createServer((_, response) =>
      lease ? response.end(urlOf(lease)) : response.destroy(),
    );
    onTestFinished(() => store.close().closeAllConnections());
    await once(store.listen(0, "127.0.0.1"), "listening");
    const program = startRecipe(`
      import pg from "pg";
      const readSecret = async (name) => (await fetch("http://127.0.0.1:${store.address().port}/" + name)).text();
      ${recipe("pools")}
      ${recipe("secrets").replace("60_000", "100")}
      ${printUsers("primary")}`);
    await program.printed("lease1");

    lease = undefined;
    await program.printed("fetch failed");
    await createUser("lease2");
    lease = "lease2";
    await program.printed("lease2\n");
    await expect
      .poll(() => query("select from pg_stat_activity where usename = 'lease1'"))
      .toEqual([]);
    const { code, stderr } = await program.stop();
    expect([code, stderr]).toEqual([0, expect.not.stringContaining("s3cret")]);
  });

  test("a worker loses no job to a new password, and does not hold one up while Redis is away", async () => {
    for (const user of ["worker1", "worker2", "worker3"]) await createUser(user);
    await query("create table sent (id text, by name default user); grant all on sent to public");
    const redis = await createRedis();
    const toml = (user) =>
      `primary.url = "${urlOf(user)}"\nmailer.url = "redis://127.0.0.1:${redis.port}"`;
    const program = startRecipe(
      `import { Worker } from "bullmq";
      import { Redis } from "ioredis";
      import pg from "pg";
      const gate = once(process.stdin, "data");
      const sendMail = () => (console.log("sending"), gate);
      ${recipe("pools")}
      ${recipe("worker").replace("connection.ping())", "connection.ping(), { every: 50, timeout: 2000, failures: 1 })")}
      const web = defineService({ name: "web", needs: { primary }, refreshable: true, start: (scope) =>
        serve(scope, async (_, response) => response.end((await scope.needs.primary.query("select user")).rows[0].user)) });
      const app = await run(prepare({ configFile: "shop.toml", watch: true, plugins: [web, mailer] }));
      console.log(web.get(app).url);`,
      { files: { "shop.toml": toml("worker1") } },
    );
    const [url] = await program.printed(/http:\S+/);
    const answers = new Set();
    async function rotate(from, to) {
      fs.writeFileSync(program.at("shop.toml"), toml(to));
      while (!answers.has(to)) answers.add(await (await fetch(url)).text());
      const connections = `select from pg_stat_activity where usename = '${from}'`;
      await expect.poll(() => query(connections)).toEqual([]);
    }
    async function enqueue(...ids) {
      const queue = new Queue("mail", { connection: { host: "127.0.0.1", port: redis.port } });
      for (const id of ids) await queue.add("mail", {}, { jobId: `job${id}` });
      await queue.close();
    }
    const senders = async () =>
      (await query("select by from sent order by id")).map(({ by }) => by);

    await enqueue(1, 2, 3, 4, 5);
    await program.printed(/(sending\n){5}/);
    await rotate("worker1", "worker2");
    program.child.stdin.write("\n");
    await expect.poll(senders).toEqual(Array(5).fill("worker2"));

    await redis.stop();
    await program.printed(/"mailer"/);
    await rotate("worker2", "worker3");
    await redis.start();
    await enqueue(6);
    await expect.poll(senders).toEqual([...Array(5).fill("worker2"), "worker3"]);
    expect([...answers].filter((answer) => !answer.startsWith("worker"))).toEqual([]);

    await redis.stop();
    await program.printed(/Problem ended[^]*\n.*"mailer"/);
    const { code, stderr } = await program.stop();
    expect([code, stderr]).toEqual([0, expect.not.stringContaining("s3cret")]);
  });

  test("tenants come, change, fail and go with their table", async () => {
    for (const user of ["acme1", "acme2", "zeta1"]) await createUser(user);
    const toml = (users) =>
      users.map((user) => `tenants.${user.slice(0, 4)}.primary.url = "${urlOf(user)}"`).join("\n");
    const program = startRecipe(
      `import pg from "pg";
      ${recipe("pools").replace("attempts: 10", "attempts: 1")}
      ${recipe("tenants")}
      setInterval(() => console.log(health(app).status), 20);`,
      { files: { "shop.toml": toml(["acme1"]) } },
    );
    const sql =
      "select distinct usename from pg_stat_activity where usename ~ '^(acme|zeta)' order by 1";
    const connected = async () => (await query(sql)).map(({ usename }) => usename);
    await expect.poll(connected).toEqual(["acme1"]);

    fs.writeFileSync(program.at("shop.toml"), toml(["acme2", "nope1", "zeta1"]));
    await expect.poll(connected).toEqual(["acme2", "zeta1"]);
    await program.printed(/Sub-app "nope" failed to start/);
    await expect.poll(() => program.output.stdout).toMatch(/degraded\n$/);

    fs.writeFileSync(program.at("shop.toml"), toml(["zeta1"]));
    await expect.poll(connected).toEqual(["zeta1"]);
    await expect.poll(() => program.output.stdout).toMatch(/up\n$/);
    const { code, stderr } = await program.stop();
    expect([code, stderr]).toEqual([0, expect.not.stringContaining("s3cret")]);
  });
});
