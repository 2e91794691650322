import { randomUUID } from "node:crypto";
import { inspect } from "node:util";
import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { Appcore, defineService } from "appcore";
import { configure } from "appcore/node";
import * as v from "valibot";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { z as z3 } from "zod-3";
import * as mini from "zod/mini";
import { rejectionOf, sleep, thrownBy } from "../support/apps.js";
import { load } from "../support/loading.js";

const standard = (validate) => ({ "~standard": { version: 1, vendor: "test", validate } });

describe("the app's schema", () => {
  const schema = z.object({ discount: z.int().max(50), size: z.int().default(20) });

  test.each([
    (app) => app.set("discount", 500),
    (app) => app.reset({ discount: 500 }),
    (app) => app.unset("discount"),
    (app) => app.update((draft) => void (draft.discount = 500)),
    (app) => app.setLayer("remote", { discount: 500 }),
  ])("refuses %s, in a loaded app too", async (change) => {
    const loaded = (await load({ "main.toml": "discount = 5" }, { schema })).app;
    for (const app of [Appcore({ discount: 5 }, { schema }), loaded]) {
      const { options } = app;
      expect(thrownBy(() => change(app))).toMatchObject({
        code: "APPCORE_INVALID_CONFIG",
        problems: [{ key: "discount" }],
      });
      expect(app.set("size", 20).options).toBe(options);
    }
    expect([await loaded.reload(), loaded.options]).toEqual([true, { discount: 5, size: 20 }]);
  });

  test("refuses a bad first config, and a revert that would uncover a bad value", () => {
    expect(thrownBy(() => Appcore({ discount: 51 }, { schema })).code).toBe(
      "APPCORE_INVALID_CONFIG",
    );
    const app = Appcore({ discount: 1 }, { schema })
      .set("discount", 2)
      .setLayer("remote", { discount: 99 });
    expect(thrownBy(() => app.revert()).message).toContain("discount (layer remote)");
  });

  test.each([{ schema: {} }, { shema: schema }])(
    "must be given as a Standard Schema: %#",
    (options) => {
      expect(thrownBy(() => Appcore({}, options)).code).toBe("APPCORE_INVALID_ARGUMENT");
    },
  );

  test("is used by configure, which takes no second one", async () => {
    const options = { acquirer: () => ({}), envPrefix: "S", environment: { S_SIZE: "7" } };
    const app = await Appcore({ discount: 1 }, { schema })
      .use(configure(options))
      .reached("running");
    expect(app.get("size")).toBe(7);
    await app.stop();
    const other = Appcore({ discount: 1 }, { schema })
      .on("error", () => {})
      .use(configure({ ...options, schema: z.object({}) }));
    expect((await rejectionOf(other.reached("running"))).cause.message).toContain("schema already");
  });

  test("may itself write", () => {
    const noting = schema.refine(
      ({ size }) => size === 20 || app.get("seen") || app.set("seen", 1),
    );
    const app = Appcore({ discount: 1 }, { schema: noting });
    expect(app.set("size", 5).options).toEqual({ discount: 1, size: 5, seen: 1 });
  });

  test("runs once for a write", () => {
    const validate = vi.fn((value) => ({ value }));
    Appcore({ a: 1 }, { schema: standard(validate) }).set("a", 2);
    expect(validate.mock.calls).toEqual([[{ a: 1 }], [{ a: 2 }]]);
  });

  test("has failed if it gives an empty list of issues", () => {
    expect(thrownBy(() => Appcore({}, { schema: standard(() => ({ issues: [] })) })).code).toBe(
      "APPCORE_INVALID_CONFIG",
    );
  });

  test("quotes no secret that it refused", () => {
    const quoting = standard((value) =>
      value.password ? { issues: [{ message: `Bad ${value.password}` }] } : { value },
    );
    const app = Appcore({}, { schema: quoting });
    expect(inspect(thrownBy(() => app.set("password", "sesame-123")))).not.toContain("sesame");
  });

  test.each([
    ["strips", z.object({ db: z.object({ port: z.int() }) })],
    ["is strict in Zod", z.strictObject({ db: z.strictObject({ port: z.int() }) })],
    ["is strict in Valibot", v.strictObject({ db: v.strictObject({ port: v.number() }) })],
  ])("keeps the unknown keys that the program wrote, if it %s", (_, schema) => {
    const app = Appcore({ db: { port: 1 }, a: 1 }, { schema })
      .set("db.note", 2)
      .defaults({ b: 3 });
    expect(app.options).toEqual({ db: { port: 1, note: 2 }, a: 1, b: 3 });
  });

  test("strips a layer's unknown key, but not a service's table", async () => {
    const app = Appcore({ discount: 1 }, { schema }).setLayer("remote", {
      junk: 1,
      chat: { url: "u" },
    });
    const chat = defineService({ name: "chat", start: () => app.get("chat.url") });
    await app.use(chat).reached("running");
    expect([app.get("junk"), chat.get(app)]).toEqual([undefined, "u"]);
  });

  test("has defaults above those of defaults(), and beneath every other layer", () => {
    const app = Appcore({ discount: 1 }, { schema });
    expect(app.defaults({ size: 5 }).get("size")).toBe(20);
    expect(app.setLayer("remote", { size: 50 }).get("size")).toBe(50);
    expect(app.set("size", 20).setLayer("remote", { size: 60 }).get("size")).toBe(20);
  });
});

describe("a write is input, but what get returned may be written back", () => {
  const seconds = z.number().transform((count) => count * 1000);
  const hosts = z.string().transform((text) => text.split(","));
  const schema = z.object({
    wait: seconds,
    hosts,
    spare: hosts.default([]),
    db: z.object({ key: z.string().transform((text) => Buffer.from(text)), port: z.int() }),
    jobs: z.array(z.object({ every: seconds })),
  });
  const make = () =>
    Appcore(
      { wait: 1, hosts: "a,b", db: { key: "k", port: 1 }, jobs: [{ every: 1 }, { every: 2 }] },
      { schema },
    );

  test.each([
    (app) => app.reset(app.options),
    (app) => app.set(app.options),
    (app) => app.update(() => ({ ...app.options })),
    (app) => Object.keys(app.options).forEach((key) => app.set(key, app.get(key))),
    (app) => app.set("hosts.0", "a").set("jobs.1.every", 2000),
  ])("%s changes nothing", (write) => {
    const app = make();
    const { options } = app;
    write(app);
    expect(app.options).toBe(options);
  });

  test("also in part, after it has moved, and after it was replaced", () => {
    const app = make();
    const { wait, hosts, db } = app.options;
    app.set({ wait: 5, hosts: "c" }).reset("db", { ...db, port: 2 });
    app.update((draft) => void (draft.jobs.shift(), draft.jobs.push({ every: 3 })));
    expect(app.options).toMatchObject({
      wait: 5000,
      hosts: ["c"],
      jobs: [{ every: 2000 }, { every: 3000 }],
    });
    expect([app.get("db.key") === db.key, app.get("db.port")]).toEqual([true, 2]);
    expect(app.set({ wait, hosts }).options).toMatchObject({ wait: 1000, hosts: ["a", "b"] });
  });
});

test("a value that a table's transform once gave is plain input later", () => {
  const schema = z
    .object({ size: z.int(), limit: z.int() })
    .transform(({ size, limit }) => ({ size: Math.min(size, limit), limit }));
  expect(
    Appcore({ size: 100, limit: 50 }, { schema }).set("limit", 200).set("size", 50).get("size"),
  ).toBe(50);
});

test("what a schema makes afresh is no change, in a reload or in a write to another key", async () => {
  class Client {}
  const schema = z.object({
    id: z.string().default(randomUUID),
    db: z.object({ key: z.string().transform((text) => Buffer.from(text)) }),
    client: z.string().transform(() => new Client()),
    other: z.int().default(1),
  });
  const { app } = await load({ "main.toml": 'client = "a"\ndb.key = "k"' }, { schema });
  const changed = [];
  for (const key of ["id", "db", "client"]) app.watch(key, () => changed.push(key));
  await app.set("other", 2).reload();
  expect(changed).toEqual([]);
  app.set({ client: "b", db: { key: "l" } });
  expect(new Set(changed)).toEqual(new Set(["client", "db"]));
});

const DB = { host: "h", port: 1, tls: true };
const zodSchema = (z) =>
  z.object({
    db: z.object({ host: z.string(), port: z.number(), tls: z.boolean().optional() }).default(DB),
    limits: z.record(z.string(), z.number()).default({ a: 1, b: 2 }),
    hosts: z.array(z.string()).default(["x", "y"]),
  });
const valibotSchema = v.object({
  db: v.optional(
    v.object({ host: v.string(), port: v.number(), tls: v.optional(v.boolean()) }),
    DB,
  ),
  limits: v.optional(v.record(v.string(), v.number()), () => ({ a: 1, b: 2 })),
  hosts: v.optional(v.array(v.string()), ["x", "y"]),
});

describe.each([
  ["Zod 4", zodSchema(z)],
  ["Zod 3", zodSchema(z3)],
  [
    "Zod Mini",
    mini.object({
      db: mini._default(
        mini.object({
          host: mini.string(),
          port: mini.number(),
          tls: mini.optional(mini.boolean()),
        }),
        DB,
      ),
      limits: mini._default(mini.record(mini.string(), mini.number()), { a: 1, b: 2 }),
      hosts: mini._default(mini.array(mini.string()), ["x", "y"]),
    }),
  ],
  ["Valibot", valibotSchema],
  ["Standard JSON Schema", toStandardJsonSchema(valibotSchema)],
])("in %s, the default of a table, record or array is a layer", (_, schema) => {
  const expected = { db: { ...DB, port: 5 }, limits: { a: 1, b: 9 }, hosts: ["x", "z"] };

  test("beneath variables", async () => {
    const environment = { S_DB__PORT: "5", S_LIMITS__B: "9", S_HOSTS__1: "z" };
    const { app } = await load({ "main.toml": "" }, { schema, envPrefix: "S", environment });
    expect([app.options, app.explain("db.host").source]).toEqual([expected, { kind: "default" }]);
  });

  test("beneath writes, and reset hides it", () => {
    const app = Appcore({ db: { port: 5 } }, { schema })
      .set("limits.b", 9)
      .set("hosts.1", "z");
    expect(app.options).toEqual(expected);
    expect(app.reset("limits", { c: 3 }).unset("db.tls").options).toMatchObject({
      db: { host: "h", port: 5 },
    });
    expect([app.get("limits"), app.get("db.tls")]).toEqual([{ c: 3 }, undefined]);
  });

  test("in a service's table", async () => {
    const store = defineService({ name: "store", config: schema, start: ({ config }) => config });
    const environment = { S_STORE__DB__PORT: "5", S_STORE__LIMITS__B: "9", S_STORE__HOSTS__1: "z" };
    const { app } = await load(
      { "main.toml": "" },
      { plugins: [store], envPrefix: "S", environment },
    );
    expect(store.get(await app.reached("running"))).toEqual(expected);
  });
});

test("an entry of a table's default is not transformed twice", () => {
  const db = z.object({ wait: z.number().transform((count) => count * 1000), port: z.int() });
  for (const table of [db.default({ wait: 2000, port: 1 }), db.prefault({ wait: 2, port: 1 })]) {
    expect(Appcore({ db: { port: 5 } }, { schema: z.object({ db: table }) }).get("db")).toEqual({
      wait: 2000,
      port: 5,
    });
  }
});

test.each([
  ["Zod", z, (table, value) => table.default(value)],
  ["Zod Mini", mini, mini._default],
])("in %s, a table's default may have entries that change their type", (_, z, withDefault) => {
  const toNumber = vi.fn(Number);
  const count = z.pipe(z.string(), z.transform(toNumber));
  const db = z.object({ wait: count, pool: z.object({ max: count }), port: z.int() });
  const schema = z.object({
    db: withDefault(db, { wait: 2, pool: { max: 3 }, port: 1 }),
    limits: withDefault(z.record(z.string(), count), { a: 1 }),
  });
  const app = Appcore({ db: { port: 5 } }, { schema }).set("limits.b", "7");
  expect(app.options).toEqual({
    db: { wait: 2, pool: { max: 3 }, port: 5 },
    limits: { a: 1, b: 7 },
  });
  expect(toNumber.mock.calls.map(([text]) => text)).toEqual(["7"]);
  expect(thrownBy(() => app.reset("db", { port: 5 })).problems).toMatchObject([
    { key: "db.wait" },
    { key: "db.pool" },
  ]);
});

describe("the default of a record of tables", () => {
  test("gives each entry its own values", () => {
    const db = z.object({ wait: z.number().transform((count) => count * 1000), port: z.int() });
    const dbs = z
      .record(z.string(), db)
      .default({ a: { wait: 1000, port: 1 }, b: { wait: 9000, port: 2 } });
    const app = Appcore({ dbs: { a: { port: 5 }, b: { port: 6 } } }, { schema: z.object({ dbs }) });
    expect(app.get("dbs")).toEqual({ a: { wait: 1000, port: 5 }, b: { wait: 9000, port: 6 } });
    expect(thrownBy(() => app.set("dbs.c.port", 7)).problems).toMatchObject([
      { key: "dbs.c.wait" },
    ]);
  });

  test.each([
    ["a refinement looks for", z.string()],
    ["its keys require", z.enum(["a", "b"])],
  ])("supplies an entry that %s", (_, key) => {
    const dbs = z
      .record(key, z.object({ port: z.int() }))
      .default({ a: { port: 1 }, b: { port: 2 } });
    const schema = z.object({ dbs }).refine((config) => "a" in config.dbs);
    expect(Appcore({ dbs: { b: { port: 6 } } }, { schema }).get("dbs.a.port")).toBe(1);
  });
});

test("a write to a key that only a table's transform makes is refused, unless get returned it", () => {
  const db = z
    .object({ host: z.string() })
    .transform(({ host }) => ({ host, url: `pg://${host}` }));
  const app = Appcore({ db: { host: "a" } }, { schema: z.object({ db }) });
  const first = app.get("db");
  for (const patch of [{ url: "other" }, { host: "b", url: "other" }]) {
    expect(thrownBy(() => app.set("db", patch)).problems).toMatchObject([{ key: "db.url" }]);
  }
  expect(
    app
      .set("db", { ...first, host: "b" })
      .set("db.host", "c")
      .get("db.url"),
  ).toBe("pg://c");
  expect(app.set("db", first).set("db.note", 1).get("db")).toEqual({ ...first, note: 1 });
});

const toNumbers = (table) =>
  Object.fromEntries(Object.entries(table).map(([name, text]) => [name, +text]));

test.each([
  ["Zod", z.looseObject({}).transform(toNumbers)],
  ["Valibot", v.pipe(v.objectWithRest({}, v.string()), v.transform(toNumbers))],
])("in %s, a key that a loose table passes to its transform may be written", (_, schema) => {
  const app = Appcore({}, { schema });
  expect(app.set("size", "5").get("size")).toBe(5);
});

describe("an async schema", () => {
  test("that throws at the first write withdraws it, and leaves no rejection unhandled", async () => {
    const refuse = vi.fn(() => Promise.reject(new Error("Offline")));
    const app = Appcore({}, { schema: z.object({ name: z.string().refine(refuse).optional() }) });
    const error = await new Promise((resolve) => app.on("config:error", resolve).set("name", "a"));
    expect([error.message, app.options, refuse.mock.calls.length]).toEqual(["Offline", {}, 1]);
  });

  test.each([
    ["Zod 4", z],
    ["Zod 3", z3],
  ])("that throws in a load fails it, with no rejection unhandled in %s", async (_, z) => {
    const refuse = vi.fn(() => Promise.reject(new Error("Offline")));
    const schema = z.object({ name: z.string().refine(refuse) });
    const error = await rejectionOf(load({ "main.toml": 'name = "a"' }, { schema }));
    expect([inspect(error), refuse.mock.calls.length]).toEqual([
      expect.stringContaining("Offline"),
      1,
    ]);
  });

  const small = z.int().refine(async (count) => count < 10);
  const schema = z.object({ a: small, b: small.default(0), name: z.string().trim().default("") });

  test("withdraws a bad write with config:error, and keeps those around it", async () => {
    const errors = [];
    const app = Appcore({ a: 1 }, { schema }).on("config:error", (error) => errors.push(error));
    await app.reached("running");
    expect(app.set("b", 2).set("a", 99).set("name", " x ").get("a")).toBe(99);
    await expect.poll(() => app.options).toEqual({ a: 1, b: 2, name: "x" });
    expect(errors).toMatchObject([{ code: "APPCORE_INVALID_CONFIG", problems: [{ key: "a" }] }]);
  });

  test("checks the first config before a service starts, and fails the start if it is bad", async () => {
    const reader = defineService({ name: "reader", start: ({ app }) => app.get("b") });
    expect(reader.get(await Appcore({ a: 1 }, { schema }).use(reader).reached("running"))).toBe(0);
    const app = Appcore({ a: 99 }, { schema }).on("error", () => {});
    expect((await rejectionOf(app.reached("running"))).cause.code).toBe("APPCORE_INVALID_CONFIG");
  });

  test("lets a write that is made during a reload stay", async () => {
    const { app } = await load({ "main.toml": "a = 1" }, { schema });
    const reloaded = app.reload();
    for (let count = 1; count < 10; count++) {
      app.set("b", count);
      await sleep(0);
    }
    expect(await reloaded).toBe(true);
    await expect.poll(() => app.options).toEqual({ a: 1, b: 9, name: "" });
  });
});
