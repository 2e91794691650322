import { inspect } from "node:util";
import * as v from "valibot";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { load, refusal } from "../support/loading.js";

const split = (text) => text.split(",");

describe.each([
  [
    "Zod",
    z.strictObject({
      db: z.strictObject({
        port: z.number(),
        pool: z.number().default(5),
        password: z.number().optional(),
      }),
      hosts: z.string().transform(split),
      level: z.enum(["info"]).optional(),
    }),
    z.object({ env: z.enum(["qa", "test"]) }),
  ],
  [
    "Valibot",
    v.strictObjectAsync({
      db: v.strictObject({
        port: v.number(),
        pool: v.optional(v.number(), 5),
        password: v.optional(v.number()),
      }),
      hosts: v.pipe(v.string(), v.transform(split)),
      level: v.optional(v.picklist(["info"])),
    }),
    v.object({ env: v.picklist(["qa", "test"]) }),
  ],
])("%s", (_, schema, knowsEnv) => {
  test("defaults and transforms apply, and reserved keys survive", async () => {
    const reserved =
      'env = "qa"\nincludes = []\nsecretKeys = ["hosts"]\nlifecycle.stopTimeout = 9\n';
    const { app } = await load(
      { "main.toml": `${reserved}hosts = "a,b"\ndb.port = 1` },
      { schema },
    );
    expect(app.options).toEqual({
      env: "qa",
      includes: [],
      secretKeys: ["hosts"],
      lifecycle: { stopTimeout: 9 },
      hosts: ["a", "b"],
      db: { port: 1, pool: 5 },
    });
    expect([app.explain("db.pool").source, app.explain("hosts.1").source.line]).toEqual([
      { kind: "default" },
      5,
    ]);
  });

  test("one error lists every problem with its key and its line or variable, and no secret", async () => {
    const { at, error } = await refusal(
      { "main.toml": '[db]\nport = "x"\npassword = "sesame"\ntypo = 1\npool = 1' },
      { schema, envPrefix: "S", environment: { S_LEVEL: "loud", S_DB__POOL: "many" } },
    );
    expect(
      error.problems
        .map(({ key, line, name }) => [key, line ?? name])
        .sort((a, b) => (a[0] < b[0] ? -1 : 1)),
    ).toEqual([
      ["db.password", 3],
      ["db.pool", "S_DB__POOL"],
      ["db.port", 2],
      ["db.typo", 4],
      ["hosts", undefined],
      ["level", "S_LEVEL"],
    ]);
    expect(error.message).toContain(`db.port (${at("main.toml")}:2): `);
    expect(error.message).toContain("level (variable S_LEVEL): ");
    expect(inspect(error, { depth: 9 })).not.toContain("sesame");
  });

  test("a schema that declares a reserved key is given it", async () => {
    const options = { schema: knowsEnv, environment: { NODE_ENV: "test" } };
    expect((await load({ "main.toml": "" }, options)).app.env).toBe("test");
    expect((await refusal({ "main.toml": 'env = "live"' }, options)).error.problems).toMatchObject([
      { key: "env", line: 1 },
    ]);
  });
});

test("a deadline that is not a duration is refused with its line", async () => {
  const { error } = await refusal({ "main.toml": '[lifecycle]\nstartTimeout = "soon"' });
  expect(error.problems).toMatchObject([{ key: "lifecycle.startTimeout", line: 2 }]);
});

test("an optional reserved key is checked if the schema declares it, and kept if it makes one", async () => {
  const optional = z.object({ env: z.enum(["qa"]).optional(), port: z.number() });
  const { error } = await refusal(
    { "main.toml": 'env = "live"\nport = "x"' },
    { schema: optional },
  );
  expect(error.problems.map(({ key }) => key)).toEqual(["env", "port"]);
  const making = z.strictObject({ stage: z.string() }).transform(({ stage }) => ({ env: stage }));
  expect((await load({ "main.toml": 'stage = "qa"' }, { schema: making })).app.env).toBe("qa");
});

test.each([
  [{ NODE_ENV: "production" }, "production"],
  [{ NODE_ENV: "development" }, "development"],
  [{ NODE_ENV: "other" }, "qa"],
  [{}, "qa"],
])("with %j, a schema whose default is qa gives the env %s", async (environment, env) => {
  const schema = z.object({ env: z.enum(["development", "production", "qa"]).default("qa") });
  vi.stubEnv("NODE_ENV", undefined);
  onTestFinished(() => vi.unstubAllEnvs());
  expect((await load({ "main.toml": "" }, { schema, environment })).app.env).toBe(env);
});

test.each([
  ["a check of its start", v.pipe(v.string(), v.startsWith("sk_live_"))],
  ["a check of its end", v.pipe(v.string(), v.endsWith("_12345678"))],
  ["a transform that throws", v.pipe(v.string(), v.transform(JSON.parse))],
])("%s quotes no part of a value", async (_, token) => {
  const files = { "main.toml": 'token = "sesame-and-more-sesame"' };
  const { error } = await refusal(files, { schema: v.object({ token }) });
  expect(error.code).toBe("APPCORE_INVALID_CONFIG");
  expect(inspect(error)).not.toContain("sesame");
});

test("a key that is lacking is blamed on its table's line, and not on a neighbour's variable", async () => {
  const schema = z.object({ db: z.object({ host: z.string(), port: z.number() }) });
  const options = { schema, envPrefix: "S", environment: { S_DB__HOST: "b" } };
  const { at, error } = await refusal({ "main.toml": '[db]\nhost = "a"' }, options);
  expect(error.message).toContain(`db.port (${at("main.toml")}:1)`);
});

test("a default is not explained by a line that a later file replaced, and stays unset over a reload", async () => {
  const schema = z.object({
    list: z.array(z.object({ port: z.number().default(80) })),
    size: z.number().default(1),
  });
  const { app } = await load(
    { "main.toml": 'includes = ["a.toml"]\nlist = [{ port = 1 }]', "a.toml": "list = [{}]" },
    { schema },
  );
  expect(app.explain("list.0.port")).toMatchObject({ value: 80, source: { kind: "default" } });
  await app.unset("size").reload();
  expect(app.get("size")).toBeUndefined();
});

test("a problem quotes no text, transformed or not, and each unknown key gets one short line", async () => {
  const schema = v.object({ a: v.pipe(v.string(), v.trim(), v.regex(/^\d+$/)) });
  expect(
    (await refusal({ "main.toml": 'a = " sesame "' }, { schema })).error.message,
  ).not.toContain("sesame");
  const { error } = await refusal(
    { "main.toml": "one = 1\ntwo = 2" },
    { schema: z.strictObject({}) },
  );
  expect(error.problems.map(({ message }) => message)).toEqual([
    "Unrecognized key.",
    "Unrecognized key.",
  ]);
});
