import { inspect } from "node:util";
import { defineService } from "appcore";
import { prepare } from "appcore/node";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { rejectionOf } from "../support/apps.js";
import { ROOT, tempFolder } from "../support/folders.js";
import { prepared } from "../support/loading.js";
import { startNode } from "../support/processes.js";

const names = { PORT: "web.port", DATABASE_URL: "db.url", DB_PIN: "db.pin" };
const DATA = { web: { port: 1 }, db: { url: "none" } };

/** Options that read `.env` and `real`, and the warnings that the current test then gets. */
function world({ real = {}, dotenv = "", files = {}, variables, ...options } = {}) {
  const at = tempFolder({ ...files, ".env": dotenv });
  const { env } = process;
  const warnings = [];
  process.env = { ...real };
  vi.spyOn(process, "cwd").mockReturnValue(at());
  vi.spyOn(process, "emitWarning").mockImplementation((one) => warnings.push(one.message));
  onTestFinished(() => ((process.env = env), void vi.restoreAllMocks()));
  const base = { acquirer: () => DATA, environment: true, envPrefix: "S" };
  return { at, warnings, options: { ...base, variables: { names, ...variables }, ...options } };
}
const appIn = (settings) => prepared(world(settings).options);

describe("variables.names", () => {
  test("gives a variable its key, its type and its place in explain, with no prefix", async () => {
    const { at, options, warnings } = world({
      real: { PORT: "80" },
      dotenv: "\nDATABASE_URL=pg:",
      envPrefix: undefined,
    });
    const app = await prepared(options);
    expect([app.options, warnings]).toEqual([{ web: { port: 80 }, db: { url: "pg:" } }, []]);
    expect([app.explain("web.port").source, app.explain("db.url").source]).toEqual([
      { kind: "env", name: "PORT" },
      { kind: "env", name: "DATABASE_URL", file: at(".env"), line: 2 },
    ]);
  });

  test("takes the type from a service's schema, and keeps the spelling of a new key", async () => {
    const config = z.object({ size: z.number() });
    const pool = defineService({ name: "pool", config, start: (scope) => scope.config });
    const app = await appIn({
      real: { POOL: "3", A: "a", S_NEW__OTHER_KEY: "b" },
      variables: { names: { POOL: "pool.size", A: "new.my_Key", B: "new.other_key" } },
      plugins: [pool],
    });
    expect([pool.get(await app.reached("running")), app.get("new")]).toEqual([
      { size: 3 },
      { my_Key: "a", other_key: "b" },
    ]);
  });

  test.each([
    [{ PORT: "2", S_WEB__PORT: "3" }, "", 3],
    [{}, "S_WEB__PORT=3\nPORT=2", 3],
    [{ PORT: "2" }, "S_WEB__PORT=3", 2],
    [{ PORT: "2" }, 'S_WEB={"port": 3}', 2],
    [{ S_WEB__PORT: "3" }, "PORT=2", 3],
    [{ PORT: "tcp://10.0.0.1:80", S_WEB__PORT: "3" }, "", 3],
  ])("with the real %j and %j in .env, the port is %i", async (real, dotenv, port) => {
    expect((await appIn({ real, dotenv })).get("web.port")).toBe(port);
  });

  test("a real listed variable names the environment of includes, over a prefixed one in .env", async () => {
    const app = await appIn({
      files: { "main.toml": 'includes = ["{env}.toml"]', "qa.toml": "a = 1" },
      real: { STAGE: "qa" },
      dotenv: "S_ENV=local",
      variables: { names: { STAGE: "env" } },
      acquirer: undefined,
      configFile: "main.toml",
    });
    expect([app.env, app.get("a")]).toEqual(["qa", 1]);
  });

  test("a listed variable that has the prefix sets only its listed key", async () => {
    const app = await appIn({
      real: { S_PORT: "2" },
      variables: { names: { S_PORT: "web.port" } },
    });
    expect(app.options).toEqual({ ...DATA, web: { port: 2 } });
  });

  test("errors name the variable that is wrong, and the one that is missing", async () => {
    const schema = z.object({
      web: z.object({ port: z.number() }),
      db: z.object({ pin: z.string() }),
    });
    const error = await rejectionOf(prepare(world({ real: { PORT: "x" }, schema }).options));
    expect(error.message).toContain("web.port (variable PORT): Expected a number.\n");
    expect(error.message).toMatch(/db\.pin .* You can set it with DB_PIN\./);
  });

  test("a value is hidden if its key or its variable has a secret's name", async () => {
    const app = await appIn({
      real: { API_TOKEN: "open-sesame", PLAIN: "abracadabra-1", TOKEN_TTL: "60s" },
      variables: { names: { API_TOKEN: "api.value", PLAIN: "db.password", TOKEN_TTL: "api.ttl" } },
    });
    app.on("error", () => {}).error(new Error("open-sesame abracadabra-1"));
    expect(JSON.stringify(app)).not.toMatch(/sesame|abracadabra/);
    expect(JSON.stringify(app)).toContain("60s");
  });

  test("so is a value from elsewhere, while that variable is not set", async () => {
    const app = await appIn({
      variables: { names: { API_TOKEN: "api.value", TOKEN_TTL: "api.ttl" } },
      defaults: { api: { value: "open-sesame", ttl: "60s" } },
    });
    expect(JSON.stringify(app)).not.toContain("sesame");
    expect(JSON.stringify(app)).toContain("60s");
  });

  test("an empty one is shown as empty", async () => {
    const variables = { names: { API_TOKEN: "api.value" }, ignoreEmpty: false };
    const app = await appIn({ real: { API_TOKEN: "" }, variables });
    expect(JSON.stringify(app)).toContain('"api":{"value":""}');
  });

  test("so is a short one, which the browser gets only if browserKeys names it", async () => {
    const app = await appIn({
      real: { MAP_TOKEN: "zq7" },
      variables: { names: { MAP_TOKEN: "map.id" } },
      defaults: { browserKeys: ["map"] },
    });
    expect(JSON.stringify(app)).not.toContain("zq7");
    expect(app.getBrowserOptions()).toEqual({ map: {} });
    app.set("browserKeys", ["map.id"]);
    expect(app.getBrowserOptions()).toEqual({ map: { id: "zq7" } });
  });

  test("the command explains such a value by its variable, and hides it", async () => {
    const module =
      'export default { acquirer: () => ({}), variables: { names: { API_TOKEN: "api.value" } } };';
    const at = tempFolder({ "options.mjs": module });
    const args = [`${ROOT}dist/esm/cli.js`, "explain", "api.value", "--options", at("options.mjs")];
    const { stdout } = await startNode(args, { env: { API_TOKEN: "open-sesame" } }).exited;
    expect(stdout).toMatch(/\*{8}.*from variable API_TOKEN/s);
  });

  test.each([
    [{ "web.port": "PORT" }, /"web.port" .* put the variable first/],
    [{ "": "a" }, /"" .* not the name of a variable/],
    [{ "A=sesame": "a" }, /^One name/],
    [{ PORT: 80 }, /a key such as "web.port" as the option variables.names.PORT/],
    [{ PORT: "" }, /a key as the option variables.names.PORT/],
    [{ PORT: "web..port" }, /a key as/],
    [{ PORT: "web. port" }, /a key as/],
    [{ PORT: "__proto__.x" }, /a key as/],
    [{ URL: "pg://me:sesame@db" }, /a key as/],
    [["PORT"], /an object such as/],
  ])("%j is refused", async (bad, message) => {
    const error = await rejectionOf(prepare({ variables: { names: bad } }));
    expect(error).toMatchObject({
      code: "APPCORE_INVALID_ARGUMENT",
      message: expect.stringMatching(message),
    });
    expect(inspect(error)).not.toContain("sesame");
  });

  test("a listed key that is a near miss of a default's key gets a warning", async () => {
    const variables = { names: { PORT: "web.prot" } };
    const { options, warnings } = world({ real: { PORT: "2" }, variables, defaults: DATA });
    await prepared(options);
    expect(warnings).toEqual([expect.stringMatching(/variable PORT.*Did you mean web.port\?/)]);
  });

  test("a listed key is a known one, for a secret file and for a single _", async () => {
    const files = { pin: "from the file" };
    expect((await appIn({ files, real: { DB_PIN_FILE: "pin" } })).get("db.pin")).toBe(files.pin);
    expect((await appIn({ real: { S_DB_PIN: "2" } })).get("db.pin")).toBe("2");
  });

  test("a listed name that ends in _FILE is a plain value", async () => {
    const variables = { files: true, names: { LOG: "log.level", LOG_FILE: "log.path" } };
    expect((await appIn({ real: { LOG_FILE: "/x" }, variables })).get("log")).toEqual({
      path: "/x",
    });
  });
});

describe.each([
  ["S_DB__PIN", "S_DB__PIN_FILE"],
  ["DB_PIN", "DB_PIN_FILE"],
  ["S_DB__PIN", "DB_PIN_FILE"],
  ["DB_PIN", "S_DB__PIN_FILE"],
])("%s beside %s", (value, file) => {
  const settings = { files: { pin: "from the file\n" }, variables: { files: true } };

  test.each([
    ["the value is empty", { [value]: "", [file]: "pin" }, "", "from the file"],
    ["the path is empty", { [value]: "given", [file]: "" }, "", "given"],
    ["both are empty", { [value]: "", [file]: "" }, "", undefined],
    ["only the path is real", { [file]: "pin" }, `${value}=given`, "from the file"],
    ["only the value is real", { [value]: "given" }, `${file}=no-such-file`, "given"],
    ["the real value is empty", { [value]: "" }, `${file}=pin`, "from the file"],
    ["the real path is empty", { [file]: "" }, `${value}=given`, "given"],
  ])("loads when %s", async (_, real, dotenv, pin) => {
    expect((await appIn({ ...settings, real, dotenv })).get("db.pin")).toBe(pin);
  });
});

test("a listed variable and its _FILE are refused together, but a prefixed one wins over either", async () => {
  const settings = { files: { pin: "from the file" }, variables: { files: true } };
  const { options } = world({ ...settings, real: { DB_PIN: "a", DB_PIN_FILE: "pin" } });
  expect((await rejectionOf(prepare(options))).message).toContain("Both DB_PIN and DB_PIN_FILE");
  process.env.S_DB__PIN = "b";
  expect((await prepared(options)).get("db.pin")).toBe("b");
});
