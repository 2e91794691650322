import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { defineService } from "appcore";
import { prepare } from "appcore/node";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import * as mini from "zod/mini";
import { z as z3 } from "zod-3";
import { z as earlyZod4 } from "zod-3/v4";
import { rejectionOf } from "../support/apps.js";
import { prepared } from "../support/loading.js";

const zod = (is) => ({
  is,
  root: is.object,
  oneOf: is.enum,
  numbered: (members) => (is === z3 ? is.nativeEnum(members) : is.enum(members)),
  both: is.intersection,
  atMost: (max) => (is === mini ? is.number().check(is.lte(max)) : is.number().max(max)),
  matching: (pattern) =>
    is === mini ? is.string().check(is.regex(pattern)) : is.string().regex(pattern),
  variant: is.discriminatedUnion,
  withDefault: (schema, value) =>
    is === mini ? is._default(schema, value) : schema.default(value),
  fallback: (schema, value) => (is === mini ? is.catch(schema, value) : schema.catch(value)),
  refined: (schema) =>
    is === mini ? schema.check(is.refine(() => true)) : schema.refine(() => true),
  then: (schema, change) =>
    is === mini ? is.pipe(schema, is.transform(change)) : schema.transform(change),
  preprocess: (change, schema) =>
    is === mini ? is.pipe(is.transform(change), schema) : is.preprocess(change, schema),
});
const valibot = {
  is: v,
  root: v.object,
  oneOf: v.picklist,
  numbered: v.enum,
  both: (...parts) => v.intersect(parts),
  variant: v.variant,
  atMost: (max) => v.pipe(v.number(), v.maxValue(max)),
  matching: (pattern) => v.pipe(v.string(), v.regex(pattern)),
  withDefault: v.optional,
  fallback: v.fallback,
  refined: (schema) =>
    v.pipe(
      schema,
      v.check(() => true),
    ),
  then: (schema, change) => v.pipe(schema, v.transform(change)),
  preprocess: (change, schema) => v.pipe(v.unknown(), v.transform(change), schema),
};
const VALIDATORS = {
  "Zod 4": zod(z),
  "Zod 4 before it had Standard JSON Schema": zod(earlyZod4),
  "Zod Mini": zod(mini),
  "Zod 3": zod(z3),
  Valibot: valibot,
  "Valibot with JSON Schema": { ...valibot, root: (keys) => toStandardJsonSchema(v.object(keys)) },
};

const optionsFor = (schema, environment, data = {}) => ({
  schema,
  environment,
  envPrefix: "S",
  acquirer: () => data,
});
const dropEmpty = (value) => (value === "" ? undefined : value);
const ifText = (read) => (value) => (typeof value === "string" ? read(value) : value);

describe.each(Object.entries(VALIDATORS))("%s", (_, kit) => {
  const { is, root, preprocess } = kit;
  const read = async (a, environment, data) =>
    (await prepared(optionsFor(root({ a }), environment, data))).get("a");
  const numberOrAuto = is.union([is.number(), is.literal("auto")]);
  const port = is.object({ pool_size: is.number() });
  const tree = is.lazy(() =>
    is.object({ size: is.optional(is.number()), next: is.optional(tree) }),
  );
  const byKind = kit.variant("kind", [
    is.object({ kind: is.literal("tcp"), port: is.number() }),
    is.object({ kind: is.literal("unix"), path: is.string() }),
  ]);

  test.each([
    ["a number or a word", numberOrAuto, { S_A: "2" }, 2],
    ["the word of that union", numberOrAuto, { S_A: " auto" }, "auto"],
    ["a literal number", is.literal(2), { S_A: "2" }, 2],
    ["a literal boolean", is.union([is.literal(false), kit.oneOf(["x"])]), { S_A: "off" }, false],
    ["a word like a number", kit.oneOf(["1", "2"]), { S_A: "2" }, "2"],
    ["a numeric enum", kit.numbered({ Low: 1, High: 2, 1: "Low", 2: "High" }), { S_A: "2" }, 2],
    ["a number or null", is.union([is.number(), is.null()]), { S_A: "null" }, null],
    ["a default", kit.withDefault(is.number(), 1), { S_A: "2" }, 2],
    ["a refinement", kit.refined(is.number()), { S_A: "2" }, 2],
    ["a transform", kit.then(is.number(), (n) => n * 2), { S_A: "2" }, 4],
    ["a refined table", kit.refined(port), { S_A__POOL_SIZE: "2" }, { pool_size: 2 }],
    ["a refined array", kit.refined(is.array(is.number())), { S_A: "1, 2" }, [1, 2]],
    ["an array of unions", is.array(numberOrAuto), { S_A: "1,auto" }, [1, "auto"]],
    ["a tuple", is.tuple([is.string(), is.number()]), { S_A: "1,2" }, ["1", 2]],
    ["a record", is.record(is.string(), is.number()), { S_A__B: "2" }, { b: 2 }],
    ["variants", byKind, { S_A__KIND: "tcp", S_A__PORT: "2" }, { kind: "tcp", port: 2 }],
    [
      "refined variants",
      kit.refined(byKind),
      { S_A__PORT: "2", S_A__KIND: "tcp" },
      { kind: "tcp", port: 2 },
    ],
    [
      "variants in a transformed table",
      kit.then(is.object({ b: byKind }), ({ b }) => b),
      { S_A__B__KIND: "tcp", S_A__B__PORT: "2" },
      { kind: "tcp", port: 2 },
    ],
    [
      "a refined union of tables",
      kit.refined(is.union([is.object({ b: is.number(), c: is.boolean() }), port])),
      { S_A__B: "2", S_A__C: "no" },
      { b: 2, c: false },
    ],
    [
      "an intersection",
      kit.both(is.object({ b: is.number() }), is.object({ c: is.boolean() })),
      { S_A__B: "1", S_A__C: "1" },
      { b: 1, c: true },
    ],
    ["a schema that contains itself", tree, { S_A__NEXT__SIZE: "2" }, { next: { size: 2 } }],
    [
      "a fallback in a refined table",
      kit.refined(is.object({ b: kit.fallback(is.number(), 5) })),
      { S_A__B: "7" },
      { b: 7 },
    ],
    ["a fallback, with a good text", kit.fallback(is.number(), 5), { S_A: "7" }, 7],
  ])("gives a variable its type through %s", async (_, a, environment, value) => {
    expect(await read(a, environment)).toEqual(value);
  });

  const address = kit.matching(/^https:/);
  test.each([
    ["a number beside false", [is.literal(false), is.number()], undefined, "1", 1],
    ["false beside an address", [is.literal(false), address], undefined, "false", false],
    ["null beside an address", [address, is.null()], undefined, "null", null],
    ["a number beside a duration", [is.number(), kit.matching(/^\d+s$/)], undefined, "20", 20],
    ["a duration over a number", [is.number(), kit.matching(/^\d+s$/)], 5, "20s", "20s"],
    ["free text first", [is.number(), is.string()], undefined, "20", "20"],
  ])("of a union's members, takes one that fits: %s", async (_, members, present, text, value) => {
    const data = present === undefined ? {} : { a: present };
    expect(await read(is.union(members), { S_A: text }, data)).toEqual(value);
  });

  const words = is.array(is.string());
  const isTrue = preprocess((value) => value === "true", is.boolean());
  describe.each([
    ["alone", false],
    ["over a value in a file", true],
  ])("with a variable %s", (_, hasValue) => {
    test.each([
      ["a comparison", isTrue, false, "true", true],
      [
        "a comparison with another word",
        preprocess((value) => value !== "0", is.boolean()),
        true,
        "0",
        false,
      ],
      ["a parser", preprocess((value) => parseInt(value), is.number()), 1, "50%", 50],
      [
        "a unit",
        preprocess(
          ifText((text) => text * 1000),
          is.number(),
        ),
        1,
        "5",
        5000,
      ],
      ["a split", preprocess((value) => value.split(","), words), [], "a,b", ["a", "b"]],
      [
        "another separator",
        preprocess(
          ifText((text) => text.split(";")),
          words,
        ),
        [],
        "a;b",
        ["a", "b"],
      ],
      ["a fallback", kit.fallback(is.number(), 5), 1, "many", 5],
      ["an item's comparison", is.array(isTrue), [false], "true,false", [true, false]],
    ])("leaves the text to %s", async (_, a, present, text, value) => {
      expect(await read(a, { S_A: text }, hasValue ? { a: present } : {})).toEqual(value);
    });

    test.each([
      [preprocess(dropEmpty, is.number()), 1, "8", 8],
      [preprocess(dropEmpty, is.boolean()), true, "no", false],
      [preprocess(dropEmpty, words), [], "a, b", ["a", "b"]],
    ])(
      "converts the text for a preprocess that does not read it: %#",
      async (a, present, text, value) => {
        expect(await read(a, { S_A: text }, hasValue ? { a: present } : {})).toEqual(value);
      },
    );
  });

  const toMs = ifText((text) => text * 1000);
  const capped = preprocess(
    ifText((text) => Math.min(text * 1000, 30_000)),
    is.number(),
  );
  test.each([
    ["below its cap", capped, "29", 29_000],
    ["at its cap", capped, "30", 30_000],
    [
      "that reads it its own way",
      preprocess(
        ifText((text) => text === "true"),
        is.boolean(),
      ),
      "yes",
      false,
    ],
    ["above a fallback", preprocess(toMs, kit.fallback(is.number(), 5)), "7", 7000],
    ["beneath a fallback", kit.fallback(preprocess(toMs, is.number()), 5), "7", 7000],
  ])("gives the text to a preprocess %s", async (_, a, text, value) => {
    expect(await read(a, { S_A: text })).toEqual(value);
  });

  test.each([
    ["throws", preprocess((value) => Number(value.toFixed(0)), is.number())],
    ["passes it on to a fallback", preprocess(dropEmpty, kit.fallback(is.number(), 5))],
    ["fails beneath a fallback", kit.fallback(preprocess(dropEmpty, is.number()), 5)],
  ])("converts the text for a preprocess that %s", async (_, a) => {
    expect(await read(a, { S_A: "7" })).toBe(7);
  });

  test("does not convert a text that a preprocess has read, and that a limit then refuses", async () => {
    const schema = root({ a: preprocess(toMs, kit.atMost(30_000)) });
    const { problems } = await rejectionOf(prepare(optionsFor(schema, { S_A: "31" })));
    expect(problems).toMatchObject([{ name: "S_A", message: expect.stringContaining("30000") }]);
  });

  test("calls a preprocess only with the text and its converted value", async () => {
    const seen = new Set();
    const a = preprocess((value) => (seen.add(value), value), is.nullable(is.number()));
    expect([await read(a, { S_A: "30" }), [...seen]]).toEqual([30, ["30", 30]]);
  });

  const drivers = [
    is.object({ driver: is.literal("pg"), db: is.string(), pin: is.number() }),
    is.object({ driver: is.literal("redis"), db: kit.atMost(15), pin: is.string() }),
  ];
  describe.each([
    ["variants", kit.variant("driver", drivers)],
    ["a union", is.union(drivers)],
  ])("in %s whose members give one key different types", (_, a) => {
    test.each([
      ["redis", { db: 7, pin: "1" }],
      ["pg", { db: "7", pin: 1 }],
    ])("takes the types of %s", async (driver, rest) => {
      const environment = { S_A__DB: "7", S_A__DRIVER: driver, S_A__PIN: "1" };
      expect(await read(a, environment)).toEqual({ driver, ...rest });
    });
  });

  test("in a table that variants share, a key of one may be any key of the other", async () => {
    const a = kit.variant("kind", [
      is.object({ kind: is.literal("x"), t: is.object({ b: is.number() }) }),
      is.object({ kind: is.literal("y"), t: is.record(is.string(), is.string()) }),
    ]);
    expect((await read(a, { S_A__KIND: "y", S_A__T__B: "text" })).t).toEqual({ b: "text" });
  });

  test("of a key with two types, reports the limit that the right one breaks", async () => {
    const environment = { S_A__DB: "99", S_A__DRIVER: "redis", S_A__PIN: "1" };
    const schema = root({ a: kit.variant("driver", drivers) });
    const { problems } = await rejectionOf(prepare(optionsFor(schema, environment)));
    expect(problems).toMatchObject([{ key: "a.db", message: expect.stringContaining("15") }]);
  });

  test("converts the variables of reserved keys, which a preprocess of the root never sees", async () => {
    const schema = preprocess((config) => config, is.object({ a: is.number() }));
    const app = await prepared(optionsFor(schema, { S_A: "1", S_SECRET_KEYS: "a, b" }));
    expect(app.options).toEqual({ a: 1, secretKeys: ["a", "b"] });
  });

  test("leaves the text to a preprocess of the whole table", async () => {
    const table = is.object({ debug: is.boolean(), port: is.number() });
    const a = preprocess((given) => ({ ...given, debug: given.debug === "true" }), table);
    expect(await read(a, { S_A__DEBUG: "true", S_A__PORT: "2" })).toEqual({ debug: true, port: 2 });
  });

  test("converts the text for a preprocess of the whole table that throws", async () => {
    const a = preprocess((given) => ({ pool_size: Number(given.pool_size.toFixed(0)) }), port);
    expect(await read(a, { S_A__POOL_SIZE: "2.2" })).toEqual({ pool_size: 2 });
  });

  test("leaves the text to a preprocess of variants", async () => {
    const a = preprocess((given) => ({ ...given, port: Number(given.port.trim()) }), byKind);
    expect(await read(a, { S_A__KIND: "tcp", S_A__PORT: "2" })).toEqual({ kind: "tcp", port: 2 });
  });

  test("converts many keys of a refined union of tables", async () => {
    const names = "bcdefghijk".split("");
    const many = is.object(Object.fromEntries(names.map((name) => [name, is.number()])));
    const environment = Object.fromEntries(names.map((name) => [`S_A__${name}`, "2"]));
    const a = await read(kit.refined(is.union([many, port])), environment);
    expect(Object.values(a)).toEqual(names.map(() => 2));
  });

  test("types the keys of a refined table as it would without the refinement", async () => {
    const b = is.union([kit.matching(/^\d+s$/), is.number()]);
    const a = kit.refined(is.object({ b, c: is.union([is.string(), is.number()]) }));
    const environment = { S_A__B: "20", S_A__C: "2" };
    expect(await read(a, environment, { a: { c: 1 } })).toEqual({ b: 20, c: 2 });
  });

  test("converts the text beneath a fallback that is transformed", async () => {
    const a = kit.then(kit.fallback(is.number(), 5), (n) => n * 2);
    expect(await read(a, { S_A: "7" })).toBe(14);
  });

  test("types the keys of a service that is off, for when it is switched on", async () => {
    const config = preprocess((table) => table, port);
    const mail = defineService({
      name: "mail",
      optional: true,
      config,
      start: (scope) => scope.config,
    });
    const environment = { S_MAIL__ENABLED: "no", S_MAIL__POOL_SIZE: "2" };
    const app = await prepared({ ...optionsFor(undefined, environment), plugins: [mail] });
    expect(app.get("mail")).toEqual({ enabled: false, pool_size: 2 });
  });

  test("names the variable whose text nothing can read", async () => {
    const schema = root({ a: preprocess(dropEmpty, is.number()), b: numberOrAuto });
    const { problems } = await rejectionOf(prepare(optionsFor(schema, { S_A: "x", S_B: "x" })));
    expect(problems.map(({ name }) => name).sort((a, b) => a.localeCompare(b))).toEqual([
      "S_A",
      "S_B",
    ]);
  });
});

test.each([z, earlyZod4, mini])("a literal of several values loads: %#", async (is) => {
  const schema = is.object({ a: is.literal(["a", "b"]), b: is.literal([1, 2]) });
  expect((await prepared(optionsFor(schema, { S_A: "b", S_B: "2" }))).options).toEqual({
    a: "b",
    b: 2,
  });
});

test("an async preprocess is given the text too", async () => {
  const schema = z.object({ a: z.preprocess(async (value) => value === "true", z.boolean()) });
  expect((await prepared(optionsFor(schema, { S_A: "true" }))).get("a")).toBe(true);
});

test.each([z, earlyZod4, mini, z3])(
  "coerce.boolean() does not take false for true: %#",
  async (is) => {
    const schema = is.object({
      a: is.coerce.boolean(),
      b: zod(is).preprocess(dropEmpty, is.coerce.boolean()),
      c: is.coerce.boolean(),
      d: zod(is).preprocess((text) => text === "true", is.coerce.boolean()),
      e: zod(is).then(is.coerce.boolean(), String),
    });
    const environment = { S_A: "false", S_B: "false", S_C: "true", S_D: "true", S_E: "no" };
    const app = await prepared(optionsFor(zod(is).refined(schema), environment));
    expect(app.options).toEqual({ a: false, b: false, c: true, d: true, e: "false" });
  },
);

const other = z3.object({ n: z3.number() });
describe.each([
  ["pipe", (a) => other.extend({ a: a.pipe(z3.any()) })],
  ["a table's pipe", (a) => other.extend({ a }).pipe(z3.any())],
  ["and", (a) => other.and(z3.object({ a }))],
  ["catchall", (a) => other.catchall(a)],
  ["a refined table's catchall", (a) => other.catchall(a).refine(() => true)],
])("where Zod 3 hides a type in %s", (_, around) => {
  const load = (a, text) => prepared(optionsFor(around(a), { S_A: text, S_N: "1" }));
  const toMs = ifText((text) => text * 1000);

  test.each([
    ...["false", "no", "OFF", "0"].map((text) => [text, false, z3.coerce.boolean()]),
    ["yes", true, z3.coerce.boolean()],
    ["no", false, z3.boolean().catch(true)],
    ["7", 7, z3.number().catch(5)],
    ["0", 0, z3.number().catch(5)],
    ["many", 5, z3.number().catch(5)],
    [
      "7",
      14,
      z3
        .number()
        .catch(5)
        .transform((n) => n * 2),
    ],
    ["7", 7, z3.number().or(z3.literal("auto")).catch(5)],
    ["1, 2", [1, 2], z3.number().array().catch([])],
    ["0", 0, z3.coerce.number()],
    ["NO", "NO", z3.coerce.string()],
    ["no", "no", z3.string().catch("x")],
    ["no", "no", z3.any()],
    ["007", "007", z3.number().or(z3.string())],
    ["off", true, z3.string().transform((text) => text === "off")],
    ["no", false, z3.preprocess((text) => text === "yes", z3.boolean())],
    ["5", 5000, z3.preprocess(toMs, z3.number())],
  ])("the text %s gives %j: %#", async (text, value, a) => {
    expect((await load(a, text)).get("a")).toEqual(value);
  });

  test("a key that a transform moves has its value too", async () => {
    const schema = around(z3.coerce.boolean()).transform(({ a, n }) => ({ moved: a, n }));
    expect((await prepared(optionsFor(schema, { S_A: "no", S_N: "1" }))).get("moved")).toBe(false);
  });

  test.each(["yes", "no"])("the word %s is not taken for a number", async (word) => {
    const { problems } = await rejectionOf(load(z3.coerce.number(), word));
    expect(problems).toMatchObject([{ key: "a", name: "S_A" }]);
  });

  test("an override replaces a longer array of a variable", async () => {
    const options = optionsFor(around(z3.coerce.boolean().array()), {
      S_A: "no,no,no,no",
      S_N: "1",
    });
    expect((await prepared({ ...options, overrides: ["a=no"] })).get("a")).toEqual([false]);
  });

  test("31 s does not become 31 ms", async () => {
    const a = z3.preprocess(toMs, z3.number().max(30_000));
    expect((await rejectionOf(load(a, "31"))).message).toContain("30000");
  });

  test("a text whose two readings differ is refused", async () => {
    const negated = z3.coerce.boolean().transform((is) => !is);
    const { problems } = await rejectionOf(load(negated, "false"));
    expect(problems[0]).toMatchObject({
      name: "S_A",
      message: expect.stringContaining("z.boolean()"),
    });
  });
});

test("in Zod 3, a coerced boolean that is negated is refused, and a plain one is read", async () => {
  const optionsWith = (a) =>
    optionsFor(z3.object({ a: a.transform((is) => !is) }), { S_A: "false" });
  const { message } = await rejectionOf(prepare(optionsWith(z3.coerce.boolean())));
  expect(message).toContain("both as text and as false");
  expect((await prepared(optionsWith(z3.boolean()))).get("a")).toBe(true);
});

test("in Zod 3, the pipe of one variant does not type the key of another", async () => {
  const schema = z3.discriminatedUnion("kind", [
    z3.object({ kind: z3.literal("x"), a: z3.number().pipe(z3.number()) }),
    z3.object({ kind: z3.literal("y"), a: z3.string() }),
  ]);
  expect((await prepared(optionsFor(schema, { S_KIND: "y", S_A: "7" }))).get("a")).toBe("7");
});

test("in Zod 3, the rest of a tuple has its type", async () => {
  const schema = z3.object({ a: z3.tuple([z3.string()]).rest(z3.number()) });
  expect((await prepared(optionsFor(schema, { S_A: "1, 2" }))).get("a")).toEqual(["1", 2]);
});

test("in Zod 3, every key of a table in a catchall has its type", async () => {
  const schema = z3
    .object({})
    .catchall(z3.object({ a: z3.number().catch(5), b: z3.coerce.boolean() }));
  const app = await prepared(optionsFor(schema, { S_T__A: "7", S_T__B: "no" }));
  expect(app.get("t")).toEqual({ a: 7, b: false });
});

test("in Zod 3, a text stays text in a key that an object only passes through", async () => {
  const schema = z3.object({ id: z3.string().default(() => crypto.randomUUID()) }).passthrough();
  const app = await prepared(optionsFor(schema, { S_A: "no", S_B: "007" }));
  expect(app.options).toMatchObject({ a: "no", b: "007" });
});

test("in Zod 3, no is false beside a key that the store supplies", async () => {
  const schema = z3.object({ env: z3.string() }).and(z3.object({ a: z3.coerce.boolean() }));
  expect((await prepared(optionsFor(schema, { S_A: "no" }))).get("a")).toBe(false);
});
