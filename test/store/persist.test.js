import { Appcore, defineService, persist } from "appcore";
import { status } from "appcore/inspect";
import { configure, prepare } from "appcore/node";
import { beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { deferred, thrownBy } from "../support/apps.js";

const schema = z.object({ theme: z.enum(["light", "dark", "blue"]), size: z.int() });
const FIRST = { theme: "light", size: 20, prefs: { font: "serif", zoom: 1 } };
const stored = (data, more) =>
  JSON.stringify({ format: 1, version: 0, data, hidden: [], saves: {}, ...more });

let warnings;
beforeEach(() => {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  warnings = warn.mock.calls;
  return () => warn.mockRestore();
});

function makeStorage(isAsync, items = {}) {
  const answer = (work) => (isAsync ? Promise.resolve(storage.gate).then(work) : work());
  const storage = {
    items,
    getItem: (name) => answer(() => items[name] ?? null),
    setItem: (name, text) =>
      answer(() => {
        if (storage.isFull) throw new Error("Quota exceeded");
        items[name] = text;
      }),
  };
  return storage;
}

function open(storage, options, first = FIRST) {
  const app = Appcore(first, { schema }).use(
    persist({ name: "shop", keys: ["theme", "prefs"], storage, ...options }),
  );
  onTestFinished(() => app.stop());
  return app;
}
const started = (...args) => open(...args).reached("running");
const problemsOf = (app) => status(app).problems.map(({ code, message }) => `${code} ${message}`);

describe.each([
  ["a sync storage", false],
  ["an async storage", true],
])("with %s", (_, isAsync) => {
  test("only the program's writes under the keys are saved, so a new default arrives", async () => {
    const storage = makeStorage(isAsync);
    const app = await started(storage);
    await app
      .setLayer("remote", { theme: "blue" })
      .set("prefs.zoom", 2)
      .set("size", 5)
      .defaults("prefs.tab", 4)
      .stop();
    expect(JSON.parse(storage.items.shop).data).toEqual({ prefs: { zoom: 2 } });
    const next = await started(storage, {}, { ...FIRST, prefs: { font: "sans" } });
    expect(next.options).toEqual({ theme: "light", size: 20, prefs: { font: "sans", zoom: 2 } });
  });

  test("a choice beats a later remote value, even if it equals the default, until it is reverted", async () => {
    const storage = makeStorage(isAsync);
    await (await started(storage)).set("theme", "light").stop();
    const app = (await started(storage)).setLayer("remote", { theme: "blue" });
    expect([app.get("theme"), app.revert("theme").get("theme")]).toEqual(["light", "blue"]);
    await app.stop();
    expect(storage.items.shop).not.toContain("theme");
  });

  test.each([
    (app) => app.unset("prefs.font"),
    (app) => app.reset("prefs", { own: { list: [1, { a: null }] } }),
    (app) => app.set("prefs", 5).set("prefs.zoom", 3),
    (app) => app.set("prefs.list", [1]).set("prefs.list.1", 2),
    (app) => app.reset({ theme: "dark", size: 20 }),
  ])("%s is restored as it was", async (write) => {
    const storage = makeStorage(isAsync);
    const app = write(await started(storage));
    await app.stop();
    expect((await started(storage)).options).toEqual(app.options);
  });

  test("format 1 keeps opening", async () => {
    const shop =
      '{"format":1,"version":0,"data":{"theme":"dark","prefs":{"keys":{"a.b":[1,2]}}},"hidden":[["prefs","font"],["prefs","keys"]],"saves":{"app-k3j2h1g0":4}}';
    const first = { ...FIRST, prefs: { ...FIRST.prefs, keys: { old: 1 } } };
    const app = await started(makeStorage(isAsync, { shop }), {}, first);
    expect(app.options).toEqual({
      theme: "dark",
      size: 20,
      prefs: { zoom: 1, keys: { "a.b": [1, 2] } },
    });
  });

  test.each([
    ["the same use", (app, reader, saved) => app.use(reader, saved)],
    ["an earlier use", (app, reader, saved) => app.use(reader).use(saved)],
  ])("a service in %s starts after the restore", async (_, use) => {
    const storage = makeStorage(isAsync, { shop: stored({ theme: "dark" }) });
    const reader = defineService({ name: "reader", start: ({ app }) => app.get("theme") });
    const app = use(Appcore(FIRST), reader, persist({ name: "shop", keys: ["theme"], storage }));
    expect(reader.get(await app.reached("running"))).toBe("dark");
    await app.stop();
  });

  test("neither a constructor's values nor configure replace a choice", async () => {
    const storage = makeStorage(isAsync, { shop: stored({ theme: "dark" }) });
    const Shop = Appcore.create(function () {
      this.use(persist({ name: "shop", keys: ["theme"], storage })).set(FIRST);
    });
    const app = await Shop().reached("running");
    const loaded = vi.fn();
    app.use(configure({ acquirer: () => ({ theme: "blue" }) }), {
      name: "after",
      needs: ["configuration"],
      start: loaded,
    });
    await expect.poll(() => loaded.mock.calls.length).toBe(1);
    expect([app.get("theme"), JSON.parse(storage.items.shop).data]).toEqual([
      "dark",
      { theme: "dark" },
    ]);
    await app.stop();
  });

  test("two apps that write different keys at once lose neither, and follow each other", async () => {
    const storage = makeStorage(isAsync);
    const [one, other] = [await started(storage), await started(storage)];
    one.set("prefs.font", "mono");
    other.set("prefs.zoom", 3);
    for (const app of [one, other])
      await expect.poll(() => app.get("prefs")).toEqual({ font: "mono", zoom: 3 });
    other.revert("prefs.font");
    await expect.poll(() => one.get("prefs")).toEqual({ font: "serif", zoom: 3 });
  });

  test("older data is migrated once", async () => {
    const storage = makeStorage(isAsync, { shop: stored({ dark: true }, { version: 1 }) });
    const migrate = vi.fn(({ dark }) => ({ theme: dark ? "dark" : "light" }));
    await (await started(storage, { version: 2, migrate })).stop();
    expect((await started(storage, { version: 2, migrate })).get("theme")).toBe("dark");
    expect(migrate.mock.calls).toEqual([[{ dark: true }, 1]]);
  });

  test.each([
    ["damaged", '{"format":1,"sesame', {}],
    ["of another program", '["sesame"]', {}],
    ["unsafe", stored(JSON.parse('{"__proto__":{"a":1}}')), {}],
    ["of a later format", stored({ theme: "dark" }, { format: 2 }), {}],
    ["of a later version", stored({ theme: "dark" }, { version: 1 }), {}],
    ["older, with no migrate", stored({ theme: "dark" }), { version: 1 }],
    ["older, with a migrate that throws", stored({}), { version: 1, migrate: () => JSON.no() }],
    ["refused by the schema", stored({ theme: "pink" }), {}],
  ])("data that is %s is set aside, and is a problem", async (_, shop, options) => {
    const storage = makeStorage(isAsync, { shop, "shop.unusable": "earlier" });
    const app = await started(storage, options);
    expect([app.options, app.errors, warnings.length]).toEqual([FIRST, [], 1]);
    expect(problemsOf(app)).toEqual([expect.stringMatching(/^storage.unusable .*"shop"/)]);
    expect(JSON.stringify(status(app))).not.toContain("sesame");
    await app.set("theme", "blue").stop();
    expect(storage.items).toEqual({
      shop: expect.stringContaining("blue"),
      "shop.unusable": "earlier",
      "shop.unusable2": shop,
    });
  });

  test.each([
    ["sync", (accepts) => accepts],
    ["async", async (accepts) => accepts],
  ])(
    "a choice that a %s schema refuses costs no other, and waits for a layer that allows it",
    async (_, answer) => {
      const storage = makeStorage(isAsync, { shop: stored({ theme: "neon", size: 5 }) });
      const themed = z
        .object({ theme: z.string(), themes: z.array(z.string()), size: z.int() })
        .refine(({ theme, themes }) => answer(themes.includes(theme)), { path: ["theme"] });
      const app = Appcore({ theme: "light", themes: ["light"], size: 1 }, { schema: themed });
      await app.use(persist({ name: "shop", keys: ["theme", "size"], storage })).reached("running");
      expect([app.get("theme"), app.get("size"), problemsOf(app).length]).toEqual(["light", 5, 1]);
      app.set("size", 6);
      await expect
        .poll(() => JSON.parse(storage.items.shop).data)
        .toEqual({ theme: "neon", size: 6 });
      app.setLayer("remote", { themes: ["light", "neon"] });
      await expect.poll(() => [app.get("theme"), problemsOf(app)]).toEqual(["neon", []]);
      await app.stop();
    },
  );

  test("a revert also ends a choice that the schema refuses", async () => {
    const storage = makeStorage(isAsync, { shop: stored({ theme: "pink" }) });
    const app = (await started(storage)).revert("theme");
    await expect.poll(() => problemsOf(app)).toEqual([]);
    expect(JSON.parse(storage.items.shop).data).toEqual({});
  });

  test.each([
    ["Appcore", (plugins) => Appcore().use(...plugins)],
    ["prepare", (plugins) => prepare({ acquirer: () => ({}), plugins })],
  ])(
    "a choice that a service's schema refuses is set aside, and the app from %s starts",
    async (_, make) => {
      const shop = stored({ ui: { size: 99, font: "mono" } });
      const storage = makeStorage(isAsync, { shop });
      const config = z.object({ size: z.int().max(50).default(1), font: z.string().optional() });
      const ui = defineService({ name: "ui", config, start: (scope) => scope.config });
      const app = await make([persist({ name: "shop", keys: ["ui"], storage }), ui]);
      expect(ui.get(await app.reached("running"))).toEqual({ size: 1, font: "mono" });
      expect(problemsOf(app)).toEqual([expect.stringContaining("ui.size")]);
      await app.set("ui.font", "sans").set("ui.font", "serif").stop();
      expect(storage.items).toEqual({
        shop: expect.stringContaining('"size":99'),
        "shop.unusable": stored({ ui: { size: 99 } }),
      });
    },
  );

  test.each([
    ["before", (saved, loaded) => [saved, loaded]],
    ["after", (saved, loaded) => [loaded, saved]],
  ])("used %s configure, a choice that its schema refuses fails no load", async (_, inOrder) => {
    const storage = makeStorage(isAsync, { shop: stored({ theme: "pink", size: 5 }) });
    const saved = persist({ name: "shop", keys: ["theme", "size"], storage });
    const [first, second] = inOrder(saved, configure({ acquirer: () => FIRST, schema }));
    const reader = defineService({ name: "reader", start: ({ app }) => app.options });
    const app = await Appcore().use(first).use(second).use(reader).reached("running");
    expect(reader.get(app)).toEqual({ theme: "light", size: 5 });
    expect(problemsOf(app)).toEqual([expect.stringContaining("theme")]);
    await app.stop();
    expect(storage.items["shop.unusable"]).toBe(stored({ theme: "pink" }));
  });

  test("a choice of another tab that a service's schema refuses is not followed", async () => {
    const storage = makeStorage(isAsync);
    const config = z.object({ zoom: z.int().max(5) });
    const app = await open(storage)
      .use(defineService({ name: "prefs", config, start() {} }))
      .reached("running");
    (await started(storage)).set({ theme: "dark", prefs: { zoom: 9 } });
    await expect.poll(() => app.get("theme")).toBe("dark");
    expect(app.get("prefs.zoom")).toBe(1);
  });

  test("a full storage is a problem until a save works, and then nothing is lost", async () => {
    const storage = Object.assign(makeStorage(isAsync), { isFull: true });
    const app = (await started(storage)).set("theme", "dark");
    await expect.poll(() => problemsOf(app)).toEqual([expect.stringContaining("Quota exceeded")]);
    storage.isFull = false;
    app.set("prefs.zoom", 2);
    await expect.poll(() => problemsOf(app)).toEqual([]);
    expect(JSON.parse(storage.items.shop).data).toEqual({ theme: "dark", prefs: { zoom: 2 } });
  });
});

test("a write or a revert before the restore wins for its own key, and costs no other", async () => {
  const storage = makeStorage(true, {
    shop: stored({ theme: "dark", prefs: { font: "mono", zoom: 2 }, other: 1 }),
  });
  const app = await open(storage).set("prefs.zoom", 9).revert("theme").reached("running");
  expect(app.options).toEqual({ theme: "light", size: 20, prefs: { font: "mono", zoom: 9 } });
  expect(JSON.parse(storage.items.shop).data).toEqual({
    prefs: { font: "mono", zoom: 9 },
    other: 1,
  });
});

test("a stop waits for the last save", async () => {
  const [storage, gate] = [makeStorage(true), deferred()];
  const app = await started(storage);
  storage.gate = gate.promise;
  const stopped = app.set("theme", "dark").set("theme", "blue").stop();
  setTimeout(gate.resolve, 20);
  await stopped;
  expect(JSON.parse(storage.items.shop).data).toEqual({ theme: "blue" });
});

test("a save that another tab overwrote unseen is made again", async () => {
  const storage = makeStorage(false);
  const app = (await started(storage)).set("theme", "dark");
  storage.items.shop = stored({ prefs: { font: "mono" } }, { saves: { other: 1 } });
  app.set("prefs.zoom", 2);
  expect(JSON.parse(storage.items.shop).data).toEqual({
    theme: "dark",
    prefs: { font: "mono", zoom: 2 },
  });
});

test("a storage that cannot be read is never written", async () => {
  const storage = { getItem: () => Promise.reject(new Error("Denied")), setItem: vi.fn() };
  const app = (await started(storage)).set("theme", "dark");
  expect(problemsOf(app)).toEqual([expect.stringContaining("Denied")]);
  await app.stop();
  expect(storage.setItem).not.toHaveBeenCalled();
});

test.each(
  [new Date(), NaN, 1n, new Map(), () => {}, [undefined], [{ at: new Date() }]].map((value) => [
    value,
  ]),
)("a value that JSON cannot hold is refused at its write: %s", (value) => {
  const app = open(makeStorage(false));
  expect(thrownBy(() => app.set("prefs.bad", value)).key).toMatch(/^prefs\.bad/);
  expect(app.options).toEqual(FIRST);
  app.set("unsaved", value);
});

test("an async schema's input is saved, and never a write that it withdraws", async () => {
  const storage = makeStorage(false, { shop: stored({ wait: 2 }) });
  const wait = z
    .number()
    .refine(async (count) => count < 10)
    .transform((count) => count * 1000);
  const app = Appcore({ wait: 1 }, { schema: z.object({ wait }) }).use(
    persist({ name: "shop", keys: ["wait"], storage }),
  );
  expect((await app.reached("running")).get("wait")).toBe(2000);
  await app.set("wait", 3).set("wait", 99).stop();
  expect([app.get("wait"), JSON.parse(storage.items.shop).data]).toEqual([3000, { wait: 3 }]);
});

test("on a server with no storage it does nothing", async () => {
  const app = (await started(undefined)).set("prefs.at", new Date(0));
  expect([app.get("prefs.at"), problemsOf(app)]).toEqual([new Date(0), []]);
});

test.each([
  undefined,
  { keys: ["a"] },
  { name: "a" },
  { name: "a", keys: "a" },
  { name: "a", keys: ["a"], storage: {} },
  { name: "a", key: ["a"] },
])("the options %j are refused", (options) =>
  expect(thrownBy(() => persist(options)).code).toBe("APPCORE_INVALID_ARGUMENT"),
);
