import { toStandardJsonSchema } from "@valibot/to-json-schema";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { load, refusal, SAVED_AS } from "../support/loading.js";
import { startScript } from "../support/processes.js";

describe(".env", () => {
  const script = `
    import { prepare } from "appcore/node";
    const warnings = [];
    process.on("warning", ({ file, line, message }) => warnings.push({ file, line, message }));
    const app = await prepare({ acquirer: () => ({}), environment: true, envPrefix: "X" });
    await app.reached("running");
    console.log(JSON.stringify({ ...app.options, env: app.env, a: process.env.X_A, warnings, line: app.explain("z").source?.line }));`;

  async function readDotenv(content, env) {
    const { at, exited } = startScript(script, { files: content ? { ".env": content } : {}, env });
    const { stdout, stderr } = await exited;
    return { at, stderr, result: JSON.parse(stdout) };
  }

  test.each(Object.entries(SAVED_AS))(
    "saved as %s, it loads, and real variables win",
    async (_, save) => {
      const text = `X_A=café\nexport X_B = 'x # y' # note\n\n# c\nX_C="one\nX_D=two"\nX_REAL=file\nNODE_ENV=qa\nX_Z=z\n`;
      const { result } = await readDotenv(save(text), { X_REAL: "real" });
      expect(result).toEqual({
        a: "café",
        b: "x # y",
        c: "one\nX_D=two",
        real: "real",
        z: "z",
        env: "qa",
        line: 9,
        warnings: [],
      });
    },
  );

  test("a stray line gets a warning that quotes no value, and the others load", async () => {
    const { at, result, stderr } = await readDotenv(
      'X_A=1\nsesame stray\nX_D="ok" #\nX_E=ok # fine',
    );
    expect(result).toMatchObject({ a: "1", d: "ok", e: "ok" });
    expect(result.warnings).toMatchObject([{ file: at(".env"), line: 2 }]);
    expect(stderr).toContain(`${at(".env")}:2: This line is not an assignment`);
    expect(stderr).not.toContain("sesame");
  });

  test("it need not exist", async () => {
    expect((await readDotenv()).result).toEqual({ env: "development", warnings: [] });
  });
});

describe("variables and overrides", () => {
  const files = {
    "main.toml":
      'code = "1"\non = true\nport = 1\nids = [1]\nday = 2020-01-01\nlog = { level = 1 }\npools = [{ max_size = 1 }]',
  };
  const through = {
    variable: (key, text) => ({
      envPrefix: "SHOP",
      environment: { [`SHOP_${key.toUpperCase().replaceAll(".", "__")}`]: text },
    }),
    override: (key, text) => ({ overrides: [`${key}=${text}`] }),
  };

  describe.each(Object.entries(through))("as a %s", (kind, options) => {
    test.each([
      ["code", "007", "007"],
      ["code", "a=b", "a=b"],
      ["on", "false", false],
      ["on", "0", false],
      ["on", "YES", true],
      ["port", "-8.5", -8.5],
      ["port", "9007199254740993", 9007199254740993n],
      ["ids", "2, 3", [2, 3]],
      ["ids", '["x"]', ["x"]],
      ["ids.0", "5", 5],
      ["ids.1", "5", 5],
      ["log", '{ "LEVEL": 2 }', { level: 2 }],
      ["log", '{ "level": "2" }', { level: 2 }],
      ["pools", '[{ "maxSize": 2 }]', [{ max_size: 2 }]],
      ["day", "2024-02-29", new Date("2024-02-29")],
      ["log", '{ "on": true }', { level: 1, on: true }],
      ["fresh.key", "42", "42"],
      ["lifecycle.stopTimeout", "500", 500],
    ])("%s=%s takes the type of what it overrides", async (key, text, value) => {
      expect((await load(files, options(key, text))).app.get(key)).toEqual(value);
    });

    test.each([
      ["on", "maybe"],
      ["port", "80abc"],
      ["port", " "],
      ["port", "80#sesame"],
      ["port", "80,"],
      ["log", '{ "level": "80abc" }'],
      ["pools", '[{ "max_size": 2 }'],
      ["ids", "1,sesame"],
      ["log", "sesame"],
      ["ids.3", "5"],
      ["port.inner", "sesame"],
      ["day", "2023-02-30"],
    ])("%s=%s is an error that names it, and not its value", async (key, text) => {
      const { error } = await refusal(files, options(key, text));
      expect(error.code).toBe("APPCORE_INVALID_CONFIG");
      expect(error.message).toContain(
        kind === "variable" ? `SHOP_${key.split(".")[0].toUpperCase()}` : `override ${key}`,
      );
      expect(error.message).not.toMatch(/maybe|80abc|sesame/);
    });
  });

  test.each(["poolSize", "pool_size", "pool-size"])(
    "a variable finds %s, and adds no second key",
    async (name) => {
      const environment = { SHOP_DB__POOL_SIZE: "9", SHOPPING: "no" };
      const { app } = await load(
        { "main.toml": `db.${name} = 1` },
        { envPrefix: "SHOP", environment },
      );
      expect(app.options).toEqual({ db: { [name]: 9 } });
      expect(process.env.SHOP_DB__POOL_SIZE).toBeUndefined();
    },
  );

  test("a variable that fits two keys is an error, and so is an override with no = or an unsafe key", async () => {
    const twins = await refusal({ "main.toml": "a_b = 1\naB = 2" }, through.variable("a_b", "3"));
    expect(twins.error.message).toContain("a_b or aB");
    expect((await refusal(files, { overrides: ["sesame"] })).error.message).toBe(
      "Override number 1 is not of the form key=value.",
    );
    expect((await refusal(files, { overrides: ["__proto__.a=1"] })).error.code).toBe(
      "APPCORE_UNSAFE_KEY",
    );
  });

  test.each([
    [
      "Zod",
      z.object({
        db: z.object({
          pool_size: z.int().default(1),
          tls: z.boolean().nullable(),
          code: z.string(),
          at: z.date().optional(),
        }),
      }),
    ],
    [
      "Valibot",
      toStandardJsonSchema(
        v.object({
          db: v.object({ pool_size: v.number(), tls: v.nullable(v.boolean()), code: v.string() }),
        }),
      ),
    ],
  ])("%s gives the spelling and type of keys that no file has", async (_, schema) => {
    const environment = { SHOP_DB__POOL_SIZE: "9", SHOP_DB__TLS: "0", SHOP_DB__CODE: "007" };
    const { app } = await load({ "main.toml": "" }, { envPrefix: "SHOP", environment, schema });
    expect(app.get("db")).toEqual({ pool_size: 9, tls: false, code: "007" });
  });
});

test("a schema gives the spelling without JSON Schema too, and an array's items can come one by one", async () => {
  const files = { "main.toml": "" };
  const spelled = {
    envPrefix: "S",
    environment: { S_LOG_LEVEL: "debug" },
    schema: v.object({ log_level: v.optional(v.string(), "info") }),
  };
  expect((await load(files, spelled)).app.options).toEqual({ log_level: "debug" });
  const listed = {
    overrides: ["ids.0=1", "ids.1=2"],
    schema: z.object({ ids: z.array(z.number()) }),
  };
  expect((await load(files, listed)).app.options).toEqual({ ids: [1, 2] });
});
