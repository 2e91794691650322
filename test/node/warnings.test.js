import { defineService } from "appcore";
import { prepare } from "appcore/node";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { z as z3 } from "zod-3";
import { rejectionOf } from "../support/apps.js";
import { tempFolder } from "../support/folders.js";
import { load, refusal } from "../support/loading.js";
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

describe("a key that a schema strips", () => {
  const nested = v.object({ list: v.array(v.object({ name: v.optional(v.number()) })) });
  const zod3 = z3.object({ s: z3.object({ level: z3.number().optional() }).optional() });
  test.each([
    ["db.poolSzie = 9", "db.poolSize", pool],
    ["db.pool_size = 9", "db.poolSize", pool],
    ["db.prot = 9", "db.port", pool],
    ['secret_keys = ["db.pin"]', "secretKeys", pool],
    ["list = [{ nmae = 1 }]", "list.0.name", nested],
    ["s.levle = 1", "s.level", zod3],
    ['api_ulr = "sesame"', "api_url", opaque],
  ])(
    "is refused if it is a near miss of a key that is not set: %s",
    async (toml, meant, schema) => {
      const { error, at } = await refusal({ "main.toml": `\n${toml}` }, { schema });
      expect(error).toMatchObject({
        code: "APPCORE_INVALID_CONFIG",
        file: at("main.toml"),
        line: 2,
      });
      expect(error.message).toContain(`Did you mean ${meant}?`);
      expect(error.message).not.toContain("sesame");
    },
  );

  test("is refused in a variable, and where the option defaults has the right key", async () => {
    const environment = { SHOP_DB__POOL_SZIE: "9" };
    const options = {
      envPrefix: "SHOP",
      environment,
      schema: pool,
      defaults: { db: { poolSize: 2 } },
    };
    const { error } = await refusal({ "main.toml": "" }, options);
    expect(error.problems).toMatchObject([{ key: "db.poolSzie", name: "SHOP_DB__POOL_SZIE" }]);
  });

  test("is refused in a service's table", async () => {
    const db = defineService({ name: "db", config: pool.shape.db, start() {} });
    const { error } = await refusal({ "main.toml": "db.poolSzie = 9" }, { plugins: [db] });
    expect(error.message).toContain("Did you mean db.poolSize?");
  });

  test.each([
    ["db.tls = true", {}, "db.tls", pool],
    ["db = { poolSzie = 9, poolSize = 1 }", {}, "db.poolSzie", pool],
    ['secretKey = "sesame"', {}, "secretKey", pool],
    ["db2 = { a = 1, b = 2 }", {}, "db2", pool],
    ["", { SHOP_DB_PASSWORD: "sesame" }, "dbPassword", pool],
    ["", { SHOP_OTHER: "sesame" }, "other", opaque],
    ["db.prot = 1", {}, "db.prot", z.preprocess((config) => config, pool)],
  ])("otherwise gets one warning, with no value: %s %j", async (toml, environment, key, schema) => {
    const { app, warnings } = await warningsOf(toml, environment, { schema });
    await (await app.reached("running")).reload();
    expect(warnings).toMatchObject([{ code: "APPCORE_SUSPECT_SETTING", key }]);
    expect(warnings[0].message).toMatch(/(main.toml:1|variable SHOP_\w+)\): .* no effect/);
    expect(warnings[0].message).not.toContain("sesame");
  });

  test("gets no warning if it is the table of a service that is used after the load", async () => {
    const { app, warnings } = await warningsOf("mail.a = 1\nother.a = 1", {}, { schema: pool });
    await app.use(defineService({ name: "mail", start() {} })).reached("running");
    await app.stop();
    expect(warnings).toMatchObject([{ key: "other" }]);
  });

  test("gets a warning if it is why the load failed", async () => {
    const warnings = gatherWarnings();
    const schema = z.object({ poolSize: z.int() });
    await rejectionOf(prepare({ acquirer: () => ({ poolSzie: 1 }), schema }));
    expect(warnings).toMatchObject([{ key: "poolSzie" }]);
  });
});

test.each([
  ["db.poolSzie = 9", "db.poolSize"],
  ["[stroe]\nsize = 1", "store"],
  ['secret_keys = ["db.pin"]', "secretKeys"],
  ['include = ["local.toml"]', "includes"],
  ["lifecyle.stopTimeout = 1", "lifecycle"],
  ["lifecycle.start_timeout = 1", "lifecycle.startTimeout"],
  ['locations.Cache = "sesame"', "locations.cache"],
])("without a schema, %j gets a warning that names %s", async (toml, meant) => {
  const plugins = [defineService({ name: "store", start() {} })];
  const options = { defaults: { db: { poolSize: 5 } }, plugins };
  const { warnings, at } = await warningsOf(`\n${toml}`, {}, options);
  expect(warnings).toMatchObject([
    { code: "APPCORE_SUSPECT_SETTING", file: at("main.toml"), line: 2 },
  ]);
  expect(warnings[0].message).toContain(`Did you mean ${meant}?`);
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

test("a password in a key is hidden, and the warnings end at 50", async () => {
  const schema = z.object({ hosts: z.record(z.string(), z.object({ port: z.int().optional() })) });
  const lines = Array.from({ length: 60 }, (_, n) => `hosts."pg://u:sesame@h${n}".other = 1`);
  const { warnings } = await warningsOf(lines.join("\n"), {}, { schema });
  expect(warnings).toHaveLength(50);
  expect(warnings[0].message + warnings[0].key).not.toContain("sesame");
});

test.each([
  [DB, { SHOP_DB__URL: "b", SHOP_DB__NAME: "n", SHOP_LOG_LEVEL: "x", SHOP_PID_FILE: "/x" }],
  ['secretKey = "a"\nlocation = "eu"\nENV = 1\ncmd = "ls"', {}],
  ['lifecycle.owner = "a"\nlocations.logs = "b"', {}],
  ["prot = 1", {}, v.looseObject({ port: v.optional(v.number()) })],
  ["prot = 1", {}, z3.object({ port: z3.number().optional() }).passthrough()],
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
