import { inspect } from "node:util";
import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { prepare } from "appcore/node";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import * as mini from "zod/mini";
import { z as z3 } from "zod-3";
import { rejectionOf } from "../support/apps.js";
import { tempFolder, writeFiles } from "../support/folders.js";
import { load, prepared, refusal, SAVED_AS } from "../support/loading.js";
import { startScript } from "../support/processes.js";
import { given, optionsOf } from "../support/variables.js";

describe("files", () => {
  const variables = { files: true };

  test.each(Object.entries(SAVED_AS))(
    "a file saved as %s sets its key, without the final newline",
    async (_, save) => {
      const file = tempFolder({ pin: save(" café\n") })("pin");
      const app = await prepared(
        given({ db: { pin: "old" } }, { S_DB__PIN_FILE: file }, { variables }),
      );
      expect(app.options).toEqual({ db: { pin: " café" } });
      expect(app.explain("db.pin").source).toEqual({ kind: "env", name: "S_DB__PIN_FILE", file });
    },
  );

  test("the value takes its key's type, and is secret whatever its name", async () => {
    const at = tempFolder({ port: "80\n", motto: "open\nsesame\n\n" });
    const environment = { S_PORT_FILE: at("port"), S_MOTTO_FILE: at("motto") };
    const app = await prepared(given({ port: 1 }, environment, { variables }));
    expect(app.options).toEqual({ port: 80, motto: "open\nsesame\n" });
    expect(JSON.stringify(app)).not.toContain("sesame");

    const schema = z.object({
      motto: z.string().refine(() => false, { error: ({ input }) => `Not ${String(input)}` }),
    });
    expect(
      inspect(await rejectionOf(prepare(given({}, environment, { variables, schema })))),
    ).not.toContain("sesame");
  });

  test("a key that is itself named for a file keeps its variable", async () => {
    const schema = z.looseObject({ key_file: z.string() });
    const environment = { S_CERT_FILE: "/c", S_KEY_FILE: "/k", S_LOG__FILE: "/l" };
    expect(await optionsOf({ certFile: "" }, environment, { variables, schema })).toEqual({
      certFile: "/c",
      key_file: "/k",
      log: { file: "/l" },
    });
  });

  test.each([
    [
      { S_PASSWORD_FILE: "/no/such" },
      "APPCORE_FILE_NOT_FOUND",
      /no.such: No such.*S_PASSWORD_FILE/s,
    ],
    [{ S_PASSWORD_FILE: "." }, "APPCORE_FILE_UNREADABLE", /it is a folder/],
    [{ S_PIN_FILE: "/x", S_PIN: "1" }, "APPCORE_INVALID_OVERRIDE", /Both S_PIN and S_PIN_FILE/],
  ])("%j is refused", async (environment, code, pattern) => {
    const error = await rejectionOf(prepare(given({}, environment, { variables })));
    expect(error).toMatchObject({ code, message: expect.stringMatching(pattern) });
  });

  test("watch follows a rotated file", async () => {
    const at = tempFolder({ pin: "one" });
    const app = await prepared(given({}, { S_PIN_FILE: at("pin") }, { variables, watch: true }));
    writeFiles(at(), { pin: "two" });
    await expect.poll(() => app.get("pin")).toBe("two");
  });
});

test("an empty variable is unset, unless ignoreEmpty is false", async () => {
  const data = { jwt: { secret: "a" }, blocked: ["b"] };
  const environment = { S_JWT__SECRET: "", S_JWT__SECRET_FILE: "", S_BLOCKED: "" };
  expect(await optionsOf(data, environment)).toEqual(data);
  expect(await optionsOf(data, environment, { variables: { ignoreEmpty: false } })).toEqual({
    jwt: { secret: "" },
    blocked: [],
  });
  expect((await rejectionOf(prepare({ variables: { file: true } }))).message).toContain(
    "Did you mean files?",
  );
});

test("a secret in .env is hidden in the report of a load that fails", async () => {
  const { stderr } = await startScript(
    `import { prepare, run } from "appcore/node";
     const acquirer = () => { throw new Error("refused " + process.env.SESSION_SECRET); };
     await run(prepare({ environment: true, acquirer }));`,
    { files: { ".env": "SESSION_SECRET=open-sesame" } },
  ).exited;
  expect(stderr).toContain("refused ********");
  expect(stderr).not.toContain("sesame");
});

describe("text as shells and CI systems pass it", () => {
  test.each([
    [z.boolean(), " true\r", true],
    [z.boolean(), '"false"', false],
    [z.int(), "\t80 ", 80],
    [z.enum(["info", "debug"]), "debug ", "debug"],
    [z.union([z.int(), z.literal("auto")]), " auto", "auto"],
    [z.string(), " as it is ", " as it is "],
    [z.int().nullable(), "null", null],
    [z.enum(["a"]).nullable(), " NULL", null],
    [z.string().nullable(), "null", "null"],
    [z.bigint(), "5", 5n],
    [z.array(z.bigint()), "[1, 2]", [1n, 2n]],
    [z.date().optional(), "2024-02-29T10:00:00Z", new Date("2024-02-29T10:00:00Z")],
    [z.coerce.date(), "29 Feb 2024 10:00 GMT", new Date("2024-02-29T10:00:00Z")],
    [z.int().meta({ id: "app/db ~100%" }), "5", 5],
  ])("case %# is read as meant", async (type, text, value) => {
    expect((await optionsOf({}, { S_A: text }, { schema: z.object({ a: type }) })).a).toEqual(
      value,
    );
  });

  test("Valibot's bigint and date take variables too", async () => {
    const schema = toStandardJsonSchema(v.object({ a: v.bigint(), b: v.optional(v.date()) }));
    expect(await optionsOf({}, { S_A: "5", S_B: "2024-02-29" }, { schema })).toEqual({
      a: 5n,
      b: new Date("2024-02-29"),
    });
  });

  test.each([{ NODE_ENV: "qa " }, { S_ENV: " qa\r" }])(
    "%j names the environment qa",
    async (environment) => {
      const files = { "main.toml": 'includes = ["{env}.toml"]', "qa.toml": "a = 1" };
      const { app } = await load(files, { envPrefix: "S", environment });
      expect([app.env, app.get("a")]).toEqual(["qa", 1]);
    },
  );
});

const api = z3.object({ api_url: z3.string().optional() });
test.each([
  ["optional", api.optional()],
  ["default", api.default({})],
  ["refine", api.refine(() => true).nullable()],
  ["catch", api.catch({}).readonly()],
  ["or", api.or(z3.string())],
])("a variable finds its key in a Zod 3 object under %s", async (_, s) => {
  const schema = z3.object({ s }).refine(() => true);
  expect(await optionsOf({}, { S_S__API_URL: "a" }, { schema })).toEqual({ s: { api_url: "a" } });
});

describe("a validator without JSON Schema", () => {
  test.each([
    ["Zod 3", z3, z3.enum],
    ["Zod Mini", mini, mini.enum],
    ["Valibot", v, v.picklist],
  ])("gives variables their types: %s", async (_, is, oneOf) => {
    const db = is.object({
      port: is.optional(is.number()),
      ssl: is.boolean(),
      id: is.bigint(),
      since: is.date(),
      limit: is.nullable(is.number()),
      ports: is.array(is.number()),
      level: oneOf(["info", "warn"]),
      zip: is.string(),
    });
    const environment = {
      S_DB__PORT: " 7 ",
      S_DB__SSL: "off\r",
      S_DB__ID: "12",
      S_DB__SINCE: "2024-02-29T10:00:00Z",
      S_DB__LIMIT: "null",
      S_DB__PORTS: "1, 2",
      S_DB__LEVEL: "warn ",
      S_DB__ZIP: "007",
    };
    const schema = is.object({ db: is.optional(db) });
    const { since, ...rest } = (await optionsOf({ db: { zip: 1 } }, environment, { schema })).db;
    expect(since.toISOString()).toBe("2024-02-29T10:00:00.000Z");
    expect(rest).toEqual({
      port: 7,
      ssl: false,
      id: 12n,
      limit: null,
      ports: [1, 2],
      level: "warn",
      zip: "007",
    });
  });

  const split = z3.string().transform((text) => text.split(";"));
  const variant = (kind, a) => z3.object({ kind: z3.literal(kind), a });
  test.each([
    [z3.preprocess((text) => text === "true", z3.boolean()), "true", true],
    [z3.preprocess((text) => JSON.parse(text), api), '{ "api_url": "a" }', { api_url: "a" }],
    [z3.array(z3.string()).or(split), "a;b", ["a", "b"]],
    [api.or(z3.string()), "a", "a"],
    [z3.literal("number"), "number", "number"],
    [split.nullable(), "null", ["null"]],
    [z3.number().catch(5), "many", 5],
    [z3.number().catch(5), "7", 7],
    [v.pipe(v.string(), v.transform(Number)), "0b11", 3],
  ])("still gets the text where it reads text itself: %#", async (a, text, value) => {
    const schema = (a["~standard"].vendor === "zod" ? z3 : v).object({ a });
    expect(await optionsOf({}, { S_A: text }, { schema })).toEqual({ a: value });
  });

  test.each([
    [z3.coerce.boolean().pipe(z3.boolean()), "false", false],
    [z3.string().pipe(z3.string()), "false", "false"],
    [z3.string().pipe(z3.string()), "007", "007"],
    [z3.number().pipe(z3.number()), "7", 7],
  ])("gets the first type that a pipe of Zod 3 accepts: %#", async (a, text, value) => {
    expect(await optionsOf({}, { S_A: text }, { schema: z3.object({ a }) })).toEqual({ a: value });
  });

  test("gets the text if one of several variants reads text", async () => {
    const schema = z3.discriminatedUnion("kind", [variant("x", z3.number()), variant("y", split)]);
    expect((await optionsOf({ kind: "y" }, { S_A: "1" }, { schema })).a).toEqual(["1"]);
  });
});

test("each of thousands of refused variables is named", async () => {
  const names = Array.from({ length: 3000 }, (_, n) => `S_HOSTS__H${n}`);
  const environment = Object.fromEntries(names.map((name) => [name, "x"]));
  const schema = z.object({ hosts: z.record(z.string(), z.ipv4()) });
  const error = await rejectionOf(prepare(given({ hosts: { h0: "" } }, environment, { schema })));
  expect(error.problems.map(({ name }) => name)).toEqual(names);
});

describe("a table of the user's own named env", () => {
  test("leaves {env} and app.env the environment's name, and takes variables", async () => {
    const files = {
      "main.toml": 'includes = ["{env}.toml"]\nlocations.data = "{env}"\n[env]\nPORT = 1',
      "qa.toml": "a = 1",
    };
    const environment = { NODE_ENV: "qa", S_ENV__PORT: "2" };
    const { app, at } = await load(files, { envPrefix: "S", environment });
    expect([app.env, app.get("env"), app.get("a"), app.provideDataLocation()]).toEqual([
      "qa",
      { PORT: 2 },
      1,
      at("qa"),
    ]);
  });

  test("may be declared by a schema alone", async () => {
    const schema = z.object({ env: z.object({ PORT: z.int() }) });
    expect(await optionsOf({}, { NODE_ENV: "qa", S_ENV__PORT: "2" }, { schema })).toEqual({
      env: { PORT: 2 },
    });
  });
});

test.each([
  "[[locations]]",
  'lifecycle = "production"',
  "[secretKeys]",
  "includes = 1",
  "[locations.data]",
])("%s is refused as a reserved key", async (toml) => {
  expect((await refusal({ "main.toml": toml })).error.message).toMatch(/main.toml:1.*is reserved/);
});
