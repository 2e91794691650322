import fs from "node:fs";
import { defineService, health } from "appcore";
import { serve } from "appcore/http";
import { prepare, readiness } from "appcore/node";
import pg from "pg";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { sleep } from "../support/apps.js";
import { tempFolder } from "../support/folders.js";
import { createPostgres, PASSWORD } from "../support/postgres.js";
import { collectWarnings, open, textAt } from "./serving.js";

const db = defineService({
  name: "db",
  config: z.object({ port: z.int(), password: z.string(), poolSize: z.int() }),
  retry: { attempts: 200, maxDelay: 200 },
  refreshable: true,
  async start({ config: { port, password, poolSize: max }, defer, check }) {
    const address = { host: "127.0.0.1", port, user: "shop", database: "postgres" };
    const pool = new pg.Pool({ ...address, password, max });
    pool.on("error", () => {});
    defer(() => pool.end());
    check(() => pool.query("select 1"), { every: 20 });
    await pool.query("select 1");
    return pool;
  },
});

const web = defineService({
  name: "web",
  needs: { db },
  refreshable: true,
  start: (scope) =>
    serve(scope, async (request, response) => {
      if (request.url === "/ready") return readiness(scope.app)(request, response);
      await scope.needs.db.query("select 1");
      response.end(`pool of ${scope.needs.db.options.max}`);
    }),
});

let postgres;
let isUp = false;
beforeAll(async () => void (postgres = await createPostgres()));
afterAll(() => postgres?.remove());

async function setPostgres(state) {
  if (isUp !== (state === "up")) await (isUp ? postgres.stop() : postgres.start());
  isUp = state === "up";
}

async function prepareShop() {
  const at = tempFolder();
  const configure = ({ password = PASSWORD, poolSize = 2 }) =>
    fs.writeFileSync(
      at("shop.toml"),
      `[db]\nport = ${new URL(postgres.url).port}\npassword = "${password}"\npoolSize = ${poolSize}\n`,
    );
  configure({});
  const app = await prepare({ configFile: at("shop.toml"), watch: true, plugins: [web] });
  const errors = [];
  app.on("error", (error) => errors.push(error));
  onTestFinished(() => app.stop());
  return { app, errors, configure };
}

async function runShop() {
  await setPostgres("up");
  const shop = await prepareShop();
  await shop.app.reached("running");
  return { ...shop, url: web.get(shop.app).url, pool: db.get(shop.app) };
}

test("PostgreSQL comes up 2 s late, and the app starts by retrying", async () => {
  await setPostgres("down");
  const { app, errors } = await prepareShop();
  await sleep(2000);
  expect(health(app)).toMatchObject({
    status: "starting",
    services: { web: { state: "waiting" } },
  });
  expect(health(app).services.db.error.message).toContain("ECONNREFUSED");
  await setPostgres("up");
  await app.reached("running");
  expect([await textAt(web.get(app).url), errors]).toEqual(["pool of 2", []]);
});

test("PostgreSQL is stopped and started again, and readiness goes 200, 503, 200", async () => {
  const { app, errors, url, pool } = await runShop();
  const ready = async () => (await open(`${url}/ready`)).resume().statusCode;
  await expect.poll(ready).toBe(200);
  await setPostgres("down");
  await expect.poll(ready).toBe(503);
  await setPostgres("up");
  await expect.poll(ready).toBe(200);
  expect([await textAt(url), db.get(app) === pool, errors]).toEqual(["pool of 2", true, []]);
});

test("a change of poolSize gives a new pool, and closes the old one", async () => {
  const { app, errors, url, pool, configure } = await runShop();
  configure({ poolSize: 7 });
  await expect.poll(() => pool.ended).toBe(true);
  expect([await textAt(url), db.get(app).ended, errors]).toEqual(["pool of 7", false, []]);
});

test("a wrong password in a reload keeps the old pool", async () => {
  const warnings = collectWarnings();
  const { app, errors, url, pool, configure } = await runShop();
  configure({ password: "wrong-s3cret", poolSize: 7 });
  await expect.poll(() => warnings).toMatchObject([{ code: "APPCORE_NOT_REFRESHED" }]);
  expect(warnings[0].message).toContain("password authentication failed");
  expect(warnings[0].message).not.toContain("s3cret");
  expect([await textAt(url), db.get(app) === pool, errors]).toEqual(["pool of 2", true, []]);
  expect(health(app).services.db).toMatchObject({ state: "up", stale: true });
});
