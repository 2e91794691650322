import { defineService } from "appcore";
import { prepare } from "appcore/node";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { z as z3 } from "zod-3";
import { rejectionOf } from "../support/apps.js";
import { tempFolder } from "../support/folders.js";
import { load } from "../support/loading.js";
import { gatherWarnings } from "../support/services.js";

async function warningsOf(toml, environment, options) {
  const warnings = gatherWarnings();
  const { app, at } = await load(
    { "main.toml": toml },
    { envPrefix: "SHOP", environment, ...options },
  );
  return { app, at, warnings };
}

/** A validator that shows nothing of itself, and keeps only `api_url`. */
const opaque = {
  "~standard": {
    version: 1,
    vendor: "test",
    validate: ({ api_url = "" }) => ({ value: { api_url } }),
  },
};
const pool = z.object({
  db: z
    .object({ url: z.string().default(""), poolSize: z.int().default(5), port: z.int().optional() })
    .prefault({}),
});
const DB = '[db]\nurl = "a"\npassword = "old"\npoolSize = 1';

describe("one warning gives the place and the likely fix, and no value, for", () => {
  test.each([
    [DB, "SHOP_DB_URL", "SHOP_DB__URL, which sets db.url?"],
    [DB, "SHOP_DB_POOL_SIZE", "SHOP_DB__POOL_SIZE,"],
    [DB, "SHOP_DB__POOL__SIZE", "SHOP_DB__POOL_SIZE,"],
    ['db.url = "a"', "SHOP_DB_PASSWORD", "SHOP_DB__PASSWORD, which sets db.password?"],
    ["my-db.pool.min = 1", "SHOP_MY_DB_POOL_MAX_AGE", "SHOP_MY_DB__POOL__MAX_AGE,"],
    ["db.pool.min = 1", "SHOP_DB__POOL_MAX", "SHOP_DB__POOL__MAX,"],
    ["", "SHOP_DB_PASSWORD", "SHOP_DB__PASSWORD,", pool],
    ["", "SHOP_INCLUDES", "List it in a file."],
    ['hosts = ["a"]', "SHOP_HOSTS_0", "SHOP_HOSTS__0,"],
    ["", "SHOP_LIFECYCLE_STOP_TIMEOUT", "SHOP_LIFECYCLE__STOP_TIMEOUT,"],
    ["", "SHOP_DB_URL", "SHOP_DB__URL,", pool],
    ["", "SHOP_DB__POOL_SZIE", "SHOP_DB__POOL_SIZE,", pool],
    ["", "SHOP_DBB__URL", "Did you mean SHOP_DB,", pool],
    ["", "SHOP_OTHER", "The schema drops this key", opaque],
    ["", "SHOP_API_URL", "Did you mean api_url?", opaque],
    [DB, "SHOP_DB__PASSWORD_FILE", "To set db.password from it, pass variables: { files: true }"],
  ])("%j with the variable %s", async (toml, name, fix, schema) => {
    const { warnings } = await warningsOf(toml, { [name]: "sesame" }, { schema });
    expect(warnings).toMatchObject([{ code: "APPCORE_SUSPECT_SETTING" }]);
    expect(warnings[0].message).toContain(`(variable ${name})`);
    expect(warnings[0].message).toContain(fix);
    expect(warnings[0].message).not.toContain("sesame");
  });

  test.each([
    ["db.poolSzie = 9", "db.poolSize", pool],
    ["db.pool_size = 9", "db.poolSize", pool],
    ["db.prot = 9", "db.port", pool],
    ['db_url = "sesame"', "db.url", pool],
    [
      "list = [{ nmae = 1 }]",
      "list.0.name",
      v.object({ list: v.array(v.object({ name: v.optional(v.number()) })) }),
    ],
    [
      "s.levle = 1",
      "s.level",
      z3.object({ s: z3.object({ level: z3.number().optional() }).optional() }),
    ],
    ['api_ulr = "sesame"', "api_url", opaque],
    ['secret_keys = ["db.pin"]', "secretKeys"],
    ['secretKeys = ["db.pni"]\ndb.pin = "sesame"', "db.pin"],
    ['browser-keys = ["api"]\napi = 1', "browserKeys"],
    ['include = ["local.toml"]', "includes"],
    ["lifecyle.stopTimeout = 1", "lifecycle"],
    ["lifecycle.start_timeout = 1", "lifecycle.startTimeout"],
    ["lifecycle.drainDealy = 1", "lifecycle.drainDelay", pool],
    ['locations.Cache = "sesame"', "locations.cache"],
  ])("%j", async (toml, meant, schema) => {
    const { warnings, at } = await warningsOf(`\n${toml}`, {}, { schema });
    expect(warnings).toMatchObject([
      { code: "APPCORE_SUSPECT_SETTING", file: at("main.toml"), line: 2 },
    ]);
    expect(warnings[0].message).toContain(`Did you mean ${meant}?`);
    expect(warnings[0].message).not.toContain("sesame");
  });

  test("a list of secret keys that has fallen into the last table", async () => {
    const { warnings } = await warningsOf('[db]\npin = 1\nsecretKeys = ["db.pin"]', {});
    expect(warnings).toMatchObject([
      { key: "db.secretKeys", line: 3, message: expect.stringContaining("Move it above") },
    ]);
  });

  test("a service's table, once however often it loads", async () => {
    const db = defineService({
      name: "db",
      config: z.object({ poolSize: z.int().default(5) }),
      start() {},
    });
    const { app, warnings } = await warningsOf("db.poolSzie = 9\nlifecycle.stop_timeout = 1", {});
    await app.use(db).reached("running");
    await app.reload();
    expect(warnings.map(({ key }) => key)).toEqual(["lifecycle.stop_timeout", "db.poolSzie"]);
  });

  test("the misspelling that made the load fail", async () => {
    const warnings = gatherWarnings();
    const schema = z.object({ poolSize: z.int() });
    await rejectionOf(prepare({ acquirer: () => ({ poolSzie: 1 }), schema }));
    expect(warnings).toMatchObject([{ key: "poolSzie" }]);
  });
});

test.each(["sesame \n", "sesame\n\n"])(
  "the secret file %j is kept whole, with a warning",
  async (pin) => {
    const file = tempFolder({ pin })("pin");
    const { app, warnings } = await warningsOf(
      "",
      { SHOP_PIN_FILE: file },
      { variables: { files: true } },
    );
    expect(app.get("pin")).toBe(pin.slice(0, -1));
    expect(warnings).toMatchObject([{ file, message: expect.stringContaining("ends in a space") }]);
  },
);

test("a suspect setting loads as it would without the warning", async () => {
  const { app } = await warningsOf(DB, { SHOP_DB_URL: "b", SHOP_DB__PASSWORD_FILE: "/x" });
  expect(app.options).toEqual({
    dbUrl: "b",
    db: { url: "a", password: "old", poolSize: 1, passwordFile: "/x" },
  });
});

test("a password in a key is hidden, and the warnings end at 50", async () => {
  const schema = z.object({ hosts: z.record(z.string(), z.object({ port: z.int().optional() })) });
  const lines = Array.from({ length: 60 }, (_, n) => `hosts."pg://u:sesame@h${n}".prot = 1`);
  const { warnings } = await warningsOf(lines.join("\n"), {}, { schema });
  expect(warnings).toHaveLength(50);
  expect(warnings[0].message + warnings[0].key).not.toContain("sesame");
});

test.each([
  [DB, { SHOP_DB__URL: "b", SHOP_DB__NAME: "n", SHOP_LOG_LEVEL: "x", SHOP_PID_FILE: "/x" }],
  [`dbUrl = "a"\n${DB}`, { SHOP_DB_URL: "b" }],
  [`${DB}\npasswordFile = ""`, { SHOP_DB__PASSWORD_FILE: "/x" }],
  ["[log]\nlevel = 1", { SHOP_LOG__FILE: "/x", SHOP_LOGIN_URL: "/x" }],
  [`dbName = ""\nport = 1\n${DB}`, { SHOP_DB_NAME: "b", SHOP_PORT_RANGE: "1" }],
  [
    "db.port = 1",
    {
      SHOP_DB_SERVICE_HOST: "10.0.0.1",
      SHOP_DB_SERVICE_PORT: "5432",
      SHOP_DB_PORT: "tcp://10.0.0.1:5432",
      SHOP_DB_PORT_5432_TCP_ADDR: "10.0.0.1",
    },
  ],
  [
    "db.port = 1",
    { SHOP_DB_NAME: "b" },
    v.lazy(() => v.object({ db: v.any(), dbName: v.string() })),
  ],
  ['secretKeys = ["db.pin2", "db.PIN", "db.later"]\ndb.pin = 1\nvault.secretKeys = ["a.b"]', {}],
  ['secretKey = "a"\nlocation = "eu"\ninclude = ["*.py"]\nENV = 1\nallocations.size = 1', {}],
  ['secret_keys = ["c2VzYW1l", "dGFoaW5p"]\nlifecycle.owner = "a"\nlocations.logs = "b"', {}],
  ['db.host = "a"\nother = 1\nsecretKey = "a"', { SHOP_SERVICE_HOST: "b" }, pool],
  ["prot = 1", {}, z.looseObject({ port: z.int().optional() })],
  ["port = 1", {}, z.object({ port: z.int() }).transform(({ port }) => ({ ports: [port] }))],
  [
    "max_age = 1",
    {},
    z.preprocess((old) => ({ maxAge: old.max_age }), z.object({ maxAge: z.int() })),
  ],
  ['api_url = "a"', { SHOP_API_URL: "b" }, opaque],
])("%j with %j gives no warning", async (toml, environment, schema) => {
  expect((await warningsOf(toml, environment, { schema })).warnings).toEqual([]);
});

test.each([
  ["[stroe]\nsize = 1", {}, [/stroe.size \(.*main.toml:2\).*Did you mean store.size/]],
  ["", { SHOP_STROE__SIZE: "1" }, [/Did you mean SHOP_STORE__SIZE/]],
  ["[stores]\nsize = 1\nnames = []", {}, []],
  ['lifecycle = { drainDelay = "30s", shutdownTimeout = "8s" }', {}, [/no time for the cleanups/]],
  ['lifecycle = { drainDelay = "5s", shutdownTimeout = "8s" }', {}, []],
])(
  "beside a service named store, %j with %o gives these warnings: %s",
  async (toml, environment, patterns) => {
    const store = defineService({
      name: "store",
      config: z.object({ size: z.int().default(5) }),
      start() {},
    });
    const { warnings } = await warningsOf(toml, environment, { plugins: [store] });
    expect(warnings.map(({ message }) => message)).toEqual(
      patterns.map((one) => expect.stringMatching(one)),
    );
  },
);
