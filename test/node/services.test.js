import { Appcore, defineService } from "appcore";
import { configure, prepare } from "appcore/node";
import * as v from "valibot";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { deferred, rejectionOf } from "../support/apps.js";
import { tempFolder, writeFiles } from "../support/folders.js";
import { load, refusal } from "../support/loading.js";

/** A service whose value is its config. */
const service = (name, config, more) =>
  defineService({ name, config, start: (scope) => scope.config, ...more });

const db = service("db", z.object({ url: z.string(), pool_size: z.int().default(5) }));
const web = service("web", z.object({ port: z.int().default(80) }), { needs: { db } });
const FILES = { "main.toml": '[db]\nurl = "pg:"' };
const VARIABLES = { envPrefix: "S", environment: { S_DB__POOL_SIZE: "9" } };

describe("the option plugins", () => {
  test("types the variables of every service that it brings in, with one load", async () => {
    const edit = vi.fn();
    const { app } = await load(FILES, { ...VARIABLES, plugins: [web], configEdits: [edit] });
    await app.reached("running");
    expect([db.get(app), web.get(app)]).toEqual([{ url: "pg:", pool_size: 9 }, { port: 80 }]);
    expect(app.options).toEqual({ db: { url: "pg:", pool_size: 9 } });
    expect(edit).toHaveBeenCalledOnce();
  });

  test("gives one error for the app and all services, before any starts", async () => {
    const plain = vi.fn();
    const { error } = await refusal(
      { "main.toml": 'level = 1\n[db]\nurl = 1\n[web]\nport = "x"' },
      { plugins: [plain, web], schema: z.strictObject({ level: z.string() }) },
    );
    expect(Object.fromEntries(error.problems.map(({ key, line }) => [key, line]))).toEqual({
      level: 1,
      "db.url": 3,
      "web.port": 5,
    });
    expect(plain).not.toHaveBeenCalled();
  });

  test("refuses a bad plugin before anything is read", async () => {
    const acquirer = vi.fn();
    const error = await rejectionOf(prepare({ acquirer, plugins: [undefined] }));
    expect([error.code, acquirer.mock.calls]).toEqual(["APPCORE_INVALID_PLUGIN", []]);
  });

  test("works in configure, which sees the program's own defaults and writes", async () => {
    const app = Appcore().use(
      configure({ acquirer: () => ({ web: { port: "x" } }), plugins: [web] }),
    );
    await app.defaults("db.url", "pg:").set("web.port", 1).reached("running");
    expect([db.get(app).url, web.get(app).port]).toEqual(["pg:", 1]);
    await app.stop();
  });

  test("applies the app's schema first where both declare a table, and strips nothing", async () => {
    const schema = z.object({ db: z.object({ url: z.string().toUpperCase() }) });
    const { app } = await load(FILES, { ...VARIABLES, schema, plugins: [db] });
    expect(db.get(await app.reached("running"))).toEqual({ url: "PG:", pool_size: 9 });
  });
});

describe("services that are used after loading", () => {
  test("share one more load, which types their variables", async () => {
    const edit = vi.fn();
    const { app } = await load(FILES, { ...VARIABLES, schema: z.object({}), configEdits: [edit] });
    await app.use(db).use(web).reached("running");
    expect([db.get(app).pool_size, edit.mock.calls.length]).toEqual([9, 2]);
  });

  test.each([
    ["no schema", undefined, 1],
    ["a schema that stripped the table", z.object({}), 2],
  ])("and have no schema get their table from an app with %s", async (_, schema, loads) => {
    const edit = vi.fn();
    const { app } = await load(FILES, { schema, configEdits: [edit] });
    await app.use(service("db"), service("other")).reached("running");
    expect([app.get("db.url"), edit.mock.calls.length]).toEqual(["pg:", loads]);
  });

  test("fail the start once on a bad table, and emit no config:error", async () => {
    const { app } = await load({ "main.toml": "db.url = 1" });
    const listener = vi.fn();
    app
      .on("config:error", listener)
      .on("error", () => {})
      .use(web);
    await app.reached("fail");
    expect(app.errors).toMatchObject([{ problems: [{ key: "db.url", line: 1 }] }]);
    expect(listener).not.toHaveBeenCalled();
  });

  test("may come while the first load is being checked", async () => {
    const [reached, gate] = [deferred(), deferred()];
    const edit = () => (reached.resolve(), gate.promise);
    const configFile = tempFolder(FILES)("main.toml");
    const app = Appcore().use(configure({ ...VARIABLES, configFile, configEdits: [edit] }));
    await reached.promise;
    app.use(db);
    gate.resolve();
    expect(db.get(await app.reached("running")).pool_size).toBe(9);
    await app.stop();
  });

  test("have their tables checked by every reload", async () => {
    const { app, at } = await load(FILES);
    const listener = vi.fn();
    await app.use(db).on("config:error", listener).reached("running");
    writeFiles(at(), { "main.toml": "\ndb.url = 1" });
    expect([await app.reload(), app.get("db.url")]).toEqual([false, "pg:"]);
    expect(listener.mock.calls).toMatchObject([[{ problems: [{ key: "db.url", line: 2 }] }]]);
  });
});

test("a bad value that the program wrote to a table blocks only a reload that changes that table", async () => {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const { app, at } = await load(FILES, { plugins: [db] });
  (await app.reached("running")).set("db.pool_size", "oops");
  writeFiles(at(), { "main.toml": `a = 1\n${FILES["main.toml"]}` });
  expect([await app.reload(), app.get("a")]).toEqual([true, 1]);
  writeFiles(at(), { "main.toml": "db.url = 1" });
  expect(await app.reload()).toBe(false);
});

test.each(["startTimeout", "stopTimeout", "drainDelay", "shutdownTimeout"])(
  "lifecycle.%s takes a text over a number, and a number over a text",
  async (name) => {
    const over = (value, text) =>
      prepare({
        acquirer: () => ({ lifecycle: { [name]: value } }),
        overrides: [`lifecycle.${name}=${text}`],
      });
    for (const [value, text, result] of [
      [9000, "30s", "30s"],
      ["2m", "5000", 5000],
      [undefined, " 1h ", "1h"],
    ]) {
      const app = await over(value, text);
      expect(app.get(["lifecycle", name])).toBe(result);
      await app.stop();
    }
    expect((await rejectionOf(over(1, "soon"))).problems).toHaveLength(1);
  },
);

describe("the key enabled of an optional service", () => {
  const config = z.strictObject({ url: z.string(), size: z.number().default(1) });
  const plain = v.object({ url: v.string(), size: v.optional(v.number()) });

  test.each([
    ["a strict schema", config, undefined],
    ["a schema without JSON Schema", plain, undefined],
    ["no schema", undefined, undefined],
    ["a strict schema of the app's", undefined, z.strictObject({ cache: config })],
  ])("is a boolean from a variable, and gets no warning, with %s", async (_, own, schema) => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const cache = defineService({ name: "cache", optional: true, config: own, start: () => 1 });
    const environment = { S_CACHE__ENABLED: "off", S_CACHE__URL: "redis:" };
    const { app } = await load(
      { "main.toml": "" },
      { envPrefix: "S", environment, schema, plugins: [cache] },
    );
    expect(app.get("cache")).toMatchObject({ enabled: false, url: "redis:" });
    environment.S_CACHE__ENABLED = "1";
    expect([await app.reload(), app.get("cache.enabled")]).toEqual([true, true]);
    expect(warn).not.toHaveBeenCalled();
  });

  const misspelled = { "main.toml": '[cache]\nurl = "redis:"\nenable = false' };
  const cacheWith = (own) =>
    defineService({ name: "cache", optional: true, config: own, start() {} });

  test("is refused where it is misspelled", async () => {
    const { error } = await refusal(misspelled, { plugins: [cacheWith(config.strip())] });
    expect(error.message).toMatch(/main.toml:3.*Did you mean cache.enabled\?/);
  });

  test("gets a warning where it is misspelled, if the service has no schema", async () => {
    const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    await load(misspelled, { plugins: [cacheWith(undefined)] });
    expect(warn.mock.calls).toMatchObject([
      [{ line: 3, message: expect.stringContaining("Did you mean cache.enabled?") }],
    ]);
  });
});
