import { Appcore, defineService, serializeBrowserOptions } from "appcore";
import { configure } from "appcore/node";
import { createElement } from "react";
import { renderToString } from "react-dom/server";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { heardApp, thrownBy } from "../support/apps.js";
import { load, refusal } from "../support/loading.js";

function warnings() {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  return warn.mock.calls;
}

describe("layers", () => {
  test("each wins over those beneath it", async () => {
    const app = Appcore.create(function () {
      this.defaults({ a: "default" }).set({ a: "first" });
    })().use(
      configure({
        defaults: { a: "option" },
        acquirer: () => ({ a: "file" }),
        envPrefix: "S",
        environment: { S_A: "variable" },
        overrides: ["a=override"],
        configEdits: [(draft) => void (draft.a = "edit")],
      }),
    );
    onTestFinished(() => app.stop());
    app.setLayer("one", {}).setLayer("two", { a: "two" }).setLayer("one", { a: "one" });
    (await app.reached("running")).set("a", "write");
    const { value, overridden } = app.explain("a");
    expect([value, ...overridden.map((one) => one.value)].join(" ")).toBe(
      "write edit override variable two one file first option default",
    );
    expect(overridden[3].source).toEqual({ kind: "layer", name: "two" });
  });

  test("a layer is replaced whole, a write stays above it, and revert shows it again", () => {
    const app = Appcore({ theme: "light", size: 20 }).set("theme", "dark");
    expect(app.setLayer("remote", { theme: "blue", size: 50 }).options).toEqual({
      theme: "dark",
      size: 50,
    });
    expect(app.revert("theme").get("theme")).toBe("blue");
    expect(app.setLayer("remote", { theme: "red", size: undefined }).options).toEqual({
      theme: "red",
      size: 20,
    });
    expect(app.setLayer("remote", undefined).get("theme")).toBe("light");
  });

  test("reset and unset hide what lies beneath, until they are reverted", () => {
    const app = Appcore({ db: { host: "a", port: 1 }, log: 1 })
      .reset("db", { url: "u" })
      .unset("log");
    expect(app.setLayer("remote", { db: { port: 2 }, log: 2 }).options).toEqual({
      db: { url: "u" },
    });
    expect(app.revert("db.port").get("db")).toEqual({ url: "u", port: 2 });
    expect(app.revert().options).toEqual({ db: { host: "a", port: 2 }, log: 2 });
  });

  test("the keys that defaults() adds come after the others", () => {
    expect(JSON.stringify(Appcore({ b: { d: 1 } }).defaults({ a: 1, b: { c: 1 } }).options)).toBe(
      '{"b":{"d":1,"c":1},"a":1}',
    );
  });

  test("a secret layer is masked, and never sent to a browser", () => {
    const app = Appcore({ browserKeys: ["pin"] }).setLayer(
      "vault",
      { pin: "4711-abc" },
      { secret: true },
    );
    expect(JSON.stringify(app)).not.toContain("4711");
    expect([app.get("pin"), app.getBrowserOptions()]).toEqual(["4711-abc", {}]);
  });

  test.each([
    [[5, {}]],
    [["a", 5]],
    [["a", {}, { secrets: true }]],
    [["a", { lifecycle: { startTimeout: "soon" } }]],
  ])("setLayer refuses %j", (args) => {
    const app = Appcore({ a: 1 });
    expect(thrownBy(() => app.setLayer(...args)).code).toMatch(/^APPCORE_INVALID/);
    expect(app.options).toEqual({ a: 1 });
  });

  test("a default under a table that replaced another type outlives a reload", async () => {
    const { app } = await load({ "main.toml": "tls = false" });
    const { options } = app.set("tls", { cert: "c" }).defaults("tls.port", 443);
    await app.reload();
    expect(app.options).toBe(options);
    expect([options.tls, app.explain("tls.port").source]).toEqual([
      { cert: "c", port: 443 },
      { kind: "default" },
    ]);
  });

  test("an item that was added and then unset leaves its array the same at a reload", async () => {
    const { app } = await load({ "main.toml": "list = [1]" });
    await app.set("list.1", 2).unset("list.1").reload();
    expect(app.get("list")).toStrictEqual([1, undefined]);
  });

  test("a misspelling in a layer gets no reload refused", async () => {
    warnings();
    const schema = z.object({ poolSize: z.int().default(5) });
    const { app } = await load({ "main.toml": "" }, { schema });
    expect(await app.setLayer("remote", { poolSzie: 9 }).reload()).toBe(true);
  });

  test("an edit that returns a new config does not cost later defaults at a reload", async () => {
    const { app } = await load(
      { "main.toml": "a = 1\nb = 2" },
      { configEdits: [({ a }) => ({ a })] },
    );
    await app.defaults({ late: 1 }).reload();
    expect(app.options).toEqual({ a: 1, late: 1 });
  });
});

describe("a default that arrives after the load", () => {
  const purge = { purge: { enabled: true, keep_days: 30 } };

  test.each([
    ["no schema", undefined, "__"],
    ["a schema that does not know it", z.object({}), "__"],
    ["single underscores", undefined, "_"],
  ])("types and respells its variables, with %s", async (_, schema, gap) => {
    warnings();
    const environment = {
      [`SHOP_PURGE${gap}ENABLED`]: "false",
      [`SHOP_PURGE${gap}KEEP_DAYS`]: "365",
    };
    const { app } = await load({ "main.toml": "" }, { envPrefix: "SHOP", environment, schema });
    const { options } = app.defaults(purge);
    expect(options).toEqual({ purge: { enabled: false, keep_days: 365 } });
    expect(app.explain("purge.keep_days").source.kind).toBe("env");
    expect([await app.reload(), app.options === options]).toEqual([true, true]);
  });

  test("throws if a variable does not fit, and changes nothing", async () => {
    const { app } = await load(
      { "main.toml": "" },
      { envPrefix: "S", environment: { S_PURGE__KEEP_DAYS: "long" } },
    );
    const { options } = app;
    expect(thrownBy(() => app.defaults(purge)).problems).toMatchObject([
      { key: "purge.keep_days", name: "S_PURGE__KEEP_DAYS" },
    ]);
    expect(app.options).toBe(options);
  });
});

describe("a service's table", () => {
  const config = z.object({ port: z.int().default(25), ssl: z.boolean().default(true) });
  const mail = defineService({ name: "mail", optional: true, config, start() {} });
  const options = (enabled) => ({
    envPrefix: "S",
    environment: { S_MAIL__ENABLED: enabled, S_MAIL__PORT: "many" },
    plugins: [mail],
  });

  test("fails no load while the service is off, and then refuses the switch", async () => {
    expect((await refusal({ "main.toml": "" }, options("true"))).error.problems).toMatchObject([
      { key: "mail.port" },
    ]);
    const { app } = await load({ "main.toml": "" }, options("false"));
    expect(app.set("other", 1).defaults({ more: 1 }).get("mail.enabled")).toBe(false);
    expect(thrownBy(() => app.set("mail.enabled", true)).problems).toMatchObject([
      { name: "S_MAIL__PORT" },
    ]);
  });

  test("is explained with the defaults of its schema", async () => {
    const { app } = await load({ "main.toml": "" }, { plugins: [mail] });
    expect(app.explain("mail.ssl")).toEqual({
      value: true,
      source: { kind: "default" },
      overridden: [],
    });
  });
});

describe("bad writes", () => {
  test.each([
    ["unset", [undefined]],
    ["unset", [null]],
    ["unset", [[]]],
    ["revert", [undefined]],
    ["reset", [undefined, {}]],
    ["set", [undefined, { a: 3 }]],
  ])("%s(...%j) is refused", (method, args) => {
    const app = Appcore().set("a", 1);
    expect(thrownBy(() => app[method](...args)).code).toBe("APPCORE_INVALID_KEY");
    expect([app.options, app.unset().options]).toEqual([{ a: 1 }, {}]);
  });

  const both = (draft) => ((draft.a = 2), { ...draft, password: "p" });

  test("a recipe or an edit may not both change its draft and return a config", async () => {
    const app = Appcore({ a: 1 });
    expect(thrownBy(() => app.update(both)).code).toBe("APPCORE_INVALID_CALLBACK");
    expect(app.update((draft) => (draft.db = { port: 1 })).options).toEqual({
      a: 1,
      db: { port: 1 },
    });
    expect((await refusal({ "main.toml": "a = 1" }, { configEdits: [both] })).error.code).toBe(
      "APPCORE_INVALID_CALLBACK",
    );
  });

  test("no draft is stored", async () => {
    const tags = new Set([1]);
    const copy = (config) => ({ ...config, more: new Map([["db", config.db]]) });
    const { app } = await load(
      { "main.toml": "db.port = 1" },
      { defaults: { tags }, configEdits: [copy] },
    );
    expect(app.update(copy).get("tags")).toBe(tags);
    expect(structuredClone(app.get("more"))).toEqual(new Map([["db", { port: 1 }]]));
  });

  test.each([
    (draft) => void (draft.list[1e8] = 1),
    (draft) => void (draft.list.length = 4e9),
    (draft) => void (draft.other = Array(1e5)),
    (draft) => void draft.list.push({ inner: Array(1e5) }),
    (draft) => ({ ...draft, other: Array(1e5) }),
  ])("a wild index in a recipe is refused: %s", (recipe) => {
    const app = Appcore({ list: [1] });
    expect(thrownBy(() => app.update(recipe)).message).toMatch(/far past the end/);
    expect(app.options).toEqual({ list: [1] });
  });

  test("a watcher that keeps changing its own key ends in an error that names it", () => {
    const { app, heard } = heardApp();
    const watcher = vi.fn(() => app.set("seen.at", new Date()));
    app.watch("seen", watcher);
    app.set("seen.at", 0);
    expect([heard, watcher.mock.calls.length]).toMatchObject([[{ key: "seen" }], 1000]);
  });
});

test("a write inside a recipe is kept beside the recipe's own", () => {
  const app = Appcore({ a: 1 });
  expect(app.update((draft) => void (app.set("b", 2), draft.a++)).options).toEqual({ a: 2, b: 2 });
});

test("a recipe's write is kept beside a layer that it sets, and that changes no value", () => {
  const app = Appcore({ a: 1 });
  expect(app.update((draft) => void (app.setLayer("empty", {}), draft.a++)).get("a")).toBe(2);
});

test("a React element is kept by reference", () => {
  const logo = createElement("b", null, createElement("i", null, "x"));
  const app = Appcore({ ui: { logo } }).update((draft) => void (draft.ui.again = draft.ui.logo));
  expect([app.get("ui.logo") === logo, app.get("ui.again") === logo]).toEqual([true, true]);
  expect(renderToString(createElement("p", null, app.get("ui.logo"), 1))).toBe(
    "<p><b><i>x</i></b>1</p>",
  );
});

test("writes reach the chart under their own types", () => {
  const app = Appcore();
  const types = [];
  app.actor.system.inspect(
    ({ type, event }) => type === "@xstate.microstep" && types.push(event.type),
  );
  app
    .set("a", 1)
    .update((draft) => void draft.a++)
    .unset("a");
  expect([...new Set(types)]).toEqual(["config.set", "config.update", "config.unset"]);
});

test("what would be masked is not sent to the browser, unless it is listed exactly", () => {
  const told = warnings();
  const app = Appcore({
    pay: {
      secretKey: "sk_live_1",
      url: "https://u:sesame@pay.example",
      currency: "EUR",
      mapToken: "m1",
    },
    pin: 1,
    browserKeys: ["pay", "pay.mapToken", "pin"],
    browserOptions: { apiToken: "t1" },
    secretKeys: ["pin"],
  });
  const sent = { pay: { currency: "EUR", mapToken: "m1" }, apiToken: "t1" };
  expect([app.getBrowserOptions(), JSON.parse(serializeBrowserOptions(app))]).toEqual([sent, sent]);
  expect(told).toMatchObject([[{ message: expect.stringContaining(": pay.secretKey, pay.url.") }]]);
});
