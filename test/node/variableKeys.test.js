import { prepare } from "appcore/node";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { rejectionOf } from "../support/apps.js";
import { tempFolder } from "../support/folders.js";
import { prepared } from "../support/loading.js";
import { given, optionsOf } from "../support/variables.js";

const errorOf = (...args) => rejectionOf(prepare(given(...args)));

describe("a single _ between a table and its key", () => {
  test.each([
    [{ db: { url: "a" } }, { S_DB_URL: "b" }, { db: { url: "b" } }],
    [{ "my-db": { pool_size: 1 } }, { S_MY_DB_POOL_SIZE: "2" }, { "my-db": { pool_size: 2 } }],
    [{ db: { pool: { max: 1 } } }, { S_DB__POOL_MAX: "2" }, { db: { pool: { max: 2 } } }],
    [{ hosts: ["a", "b"] }, { S_HOSTS_1: "c" }, { hosts: ["a", "c"] }],
    [{}, { S_LIFECYCLE_STOP_TIMEOUT: "5" }, { lifecycle: { stopTimeout: 5 } }],
    [{ db: { url: "a" } }, { S_DB_URL: "b", S_DB__URL: "c" }, { db: { url: "c" } }],
    [{ db: { url: "a" }, dbUrl: "a" }, { S_DBURL: "b" }, { db: { url: "a" }, dbUrl: "b" }],
    [{ db: { url: "a" }, dbUrl: "a" }, { S_DB__URL: "b" }, { db: { url: "b" }, dbUrl: "a" }],
    [{ db: {} }, { S_DB_URL: "b" }, { db: {}, dbUrl: "b" }],
    [{ db: { port: 1 } }, { S_DB_PORT: "tcp://k8s:1" }, { db: { port: 1 }, dbPort: "tcp://k8s:1" }],
  ])("%j with %j gives %j", async (data, environment, config) => {
    expect(await optionsOf(data, environment)).toEqual(config);
  });

  test("finds a key that only a schema knows", async () => {
    const schema = z.object({ db: z.object({ poolSize: z.int() }) });
    expect(await optionsOf({}, { S_DB_POOL_SIZE: "2" }, { schema })).toEqual({
      db: { poolSize: 2 },
    });
  });

  test("is refused if it can mean several keys", async () => {
    const error = await errorOf(
      { db: { poolSize: 1 }, dbPool: { size: 1 } },
      { S_DB_POOL_SIZE: "2" },
    );
    expect(error.message).toMatch(
      /S_DB_POOL_SIZE: It could mean db.poolSize or dbPool.size. Write __/,
    );
  });
});

describe("X_FILE", () => {
  const data = { jwt: { secret: "dev" }, motto: "", log: { level: 1 }, tls: { keyFile: "" } };
  test.each([
    ["S_JWT__SECRET_FILE", "jwt.secret", "jwt.secretFile", undefined],
    ["S_JWT_SECRET_FILE", "jwt.secret", "jwtSecretFile", undefined],
    ["S_MOTTO_FILE", "motto", "mottoFile", undefined],
    ["S_DB__PASSWORD_FILE", "db.password", "db.passwordFile", undefined],
    ["S_PID_FILE", "pid", "pidFile", true],
  ])("%s is read into %s", async (name, key, pathKey, files) => {
    const environment = { [name]: tempFolder({ f: "sesame\n" })("f") };
    const app = await prepared(given(data, environment, { variables: { files } }));
    expect([app.get(key), app.get(pathKey)]).toEqual(["sesame", undefined]);
    expect(JSON.stringify(app)).not.toContain("sesame");
  });

  test.each([
    ["S_PID_FILE", "pidFile", undefined],
    ["S_LOG_FILE", "logFile", undefined],
    ["S_ENV_FILE", "envFile", undefined],
    ["S_TLS__KEY_FILE", "tls.keyFile", undefined],
    ["S_TLS_KEY_FILE", "tls.keyFile", true],
    ["S_JWT__SECRET_FILE", "jwt.secretFile", false],
  ])("%s is the path %s", async (name, key, files) => {
    const app = await prepared(given(data, { [name]: "/no/such" }, { variables: { files } }));
    expect(app.get(key)).toBe("/no/such");
  });
});

describe("an object in overrides", () => {
  const data = { pageSize: 20, ids: [1], all: false };

  test("has text typed, keeps other values, and is skipped without a value", async () => {
    const overrides = [
      { key: "page-size", value: "50", name: "--page-size" },
      { key: "ids", value: ["2", "3"] },
      { key: "all", value: true },
      { key: ["a.b"], value: { c: null } },
      { key: "all", value: undefined, name: "--all" },
    ];
    const app = await prepared(given(data, {}, { overrides }));
    expect(app.options).toEqual({ pageSize: 50, ids: [2, 3], all: true, "a.b": { c: null } });
    expect(app.explain("pageSize").source).toEqual({ kind: "override", name: "--page-size" });
  });

  test.each(["many", 500])("is named by its flag when %j is refused", async (value) => {
    const schema = z.looseObject({ pageSize: z.int().max(100) });
    const overrides = [{ key: "pageSize", value, name: "--page-size" }];
    expect((await errorOf(data, {}, { schema, overrides })).message).toContain(
      "pageSize (override --page-size)",
    );
  });

  test.each([{ value: 1 }, { key: "a", val: 1 }, { key: "a..b", value: 1 }, { key: "a", name: 1 }])(
    "%j is refused",
    async (override) => {
      const { message } = await errorOf(data, {}, { overrides: ["all=1", override] });
      expect(message).toBe("Override number 2 is not of the form { key, value, name }.");
    },
  );
});

describe("JSON in a variable", () => {
  test.each([
    [
      '{"id": 9007199254740993, "n": [null, -1.5e3, 0.12345678901234567]}',
      { id: 9007199254740993n, n: [null, -1500, 0.12345678901234566] },
    ],
    [
      String.raw`{"s": "\ud83d\ude00\/\" 9007199254740993", "day": "2023-02-30"}`,
      { s: '😀/" 9007199254740993', day: "2023-02-30" },
    ],
    [`{"s": "${".".repeat(200)}${"[".repeat(200)}"}`, { s: ".".repeat(200) + "[".repeat(200) }],
  ])("is read exactly: %#", async (text, value) => {
    expect(await optionsOf({ a: {} }, { S_A: text })).toEqual({ a: value });
  });

  test.each([
    [[], "[".repeat(3000) + "]".repeat(3000)],
    [{}, '{"a":'.repeat(30_000) + "1" + "}".repeat(30_000)],
    [{}, "{a=".repeat(3000) + "1" + "}".repeat(3000)],
  ])("is refused if it nests too deep: %#", async (a, text) => {
    const { message } = await errorOf({ a }, { S_A: text });
    expect(message).toMatch(/a \(variable S_A\): .*nested more than 100 levels/);
  });
});

test.each(["__", "_"])("a name of 100,000 parts joined by %s is refused", async (joint) => {
  const name = `S_${Array(100_000).fill("A").join(joint)}`;
  const { message } = await errorOf({}, { [name]: "1" });
  expect(message).toMatch(/^Variable S_A.{0,100}: The name has more than 100 parts/);
});

test("a validator that offers JSON Schema gives spellings and types through it", async () => {
  const node = z.object({
    pool_size: z.int(),
    on: z.boolean().nullable(),
    get next() {
      return node.optional();
    },
  });
  const schema = { "~standard": { ...node["~standard"], vendor: "other" } };
  const environment = { S_POOL_SIZE: "1", S_ON: "no", S_NEXT__POOL_SIZE: "2", S_NEXT_ON: "null" };
  expect(await optionsOf({}, environment, { schema })).toEqual({
    pool_size: 1,
    on: false,
    next: { pool_size: 2, on: null },
  });
});

test.each([{ environment: { S_INCLUDES: "a.toml" } }, { overrides: ["includes=a.toml"] }])(
  "%j is refused, since it would include nothing",
  async (options) => {
    expect((await errorOf({}, {}, options)).message).toMatch(/includes \(.*the option files/);
  },
);
