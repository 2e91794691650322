import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { findFreePort } from "../../examples/shop/EmbeddedPostgres.js";
import { docExample } from "../support/pages.js";
import { createPostgres, PASSWORD, queryOnce } from "../support/postgres.js";
import { startScript } from "../support/processes.js";

const recipe = (name) => docExample("recipes.md", `js recipe ${name}`);

/** Runs a program, with the imports that the recipes leave out. */
function startRecipe(source, { files, env } = {}) {
  const program = startScript(
    `import { once } from "node:events";
    import { setTimeout as sleep } from "node:timers/promises";
    import Appcore, { defineService } from "appcore";
    import { serve } from "appcore/http";
    import { prepare, run } from "appcore/node";
    import { z } from "zod";
    ${source}`,
    {
      files: { "package.json": '{ "name": "shop" }', ...files },
      packages: ["croner", "express", "pg", "zod"],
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
    await pools.printed("APPCORE_NOT_REFRESHED");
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
});
