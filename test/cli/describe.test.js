import fs from "node:fs";
import { join } from "node:path";
import Ajv from "ajv";
import { parse } from "smol-toml";
import { describe, expect, test } from "vitest";
import { RESERVED_KEYS } from "../../src/config/reservedKeys.ts";
import { ROOT, tempProject } from "../support/folders.js";
import { startNode } from "../support/processes.js";

const PACKAGES = ["zod", "zod-3", "valibot", "@valibot/to-json-schema"];
const IMPORTS = {
  "Zod 4": 'import { z } from "zod";',
  "Zod 3": 'import { z } from "zod-3";',
  Valibot: 'import * as v from "valibot";',
  "Valibot with JSON Schema": `import * as v from "valibot";
    import { toStandardJsonSchema } from "@valibot/to-json-schema";`,
};

/** A project whose options module has the given source. Returns what runs the command in it. */
function project(source, validator = "Zod 4") {
  const module = `import { defineService } from "appcore"; ${IMPORTS[validator]}
    const service = (name, config, more) => defineService({ name, config, start() {}, ...more });
    ${source}`;
  const at = tempProject({ "options.mjs": module, "empty.toml": "" }, PACKAGES);
  return commandIn(at, "options.mjs");
}

function commandIn(at, options) {
  return (args, files = {}) => {
    for (const [name, text] of Object.entries(files)) fs.writeFileSync(at(name), text);
    const command = [join(ROOT, "dist/esm/cli.js"), ...args.split(" "), "--options", options];
    return startNode(command, { cwd: at(), env: { HOME: at("home") } }).exited;
  };
}

/** Gives the places at which a TOML text breaks a printed schema. */
function validatorOf({ stdout }) {
  const validate = new Ajv({ allErrors: true, strictTypes: false }).compile(JSON.parse(stdout));
  return (toml) => {
    validate(parse(toml));
    return [...new Set(validate.errors?.map(({ instancePath }) => instancePath))];
  };
}

/** Switches on each setting that shows a default. */
const withDefaults = (template) => template.replace(/^# (?=.*?= ?\S)/gm, "");

const ZOD = `z.object({
  url: z.string().describe("Where it is"), size: z.number().default(5),
  mode: z.enum(["a", "b"]).optional(), hosts: z.array(z.string()).optional(),
  tls: z.object({ cert: z.string() }).optional(),
})`;
const VALIBOT = `v.object({
  url: v.pipe(v.string(), v.description("Where it is")), size: v.optional(v.number(), 5),
  mode: v.optional(v.picklist(["a", "b"])), hosts: v.optional(v.array(v.string())),
  tls: v.optional(v.object({ cert: v.string() })),
})`;

describe.each([
  ["Zod 4", ZOD, false],
  ["Zod 3", ZOD, true],
  ["Valibot", VALIBOT, false],
  ["Valibot with JSON Schema", `toStandardJsonSchema(${VALIBOT})`, false],
])("with %s", (validator, schema, isOutlined) => {
  const source = `export default { envPrefix: "S", plugins: [service("db", ${schema})] };`;

  test("schema passes any one layer, and finds wrong values", async () => {
    const result = await project(source, validator)("schema");
    const faults = validatorOf(result);
    expect(faults("")).toEqual([]);
    expect(faults('[db]\nsize = 1\nmode = "a"\ntls = {}\n[lifecycle]\ndrainDelay = "2s"')).toEqual(
      [],
    );
    expect(
      faults('[db]\nurl = 1\nsize = "x"\nmode = "c"\nhosts = [1]\ntls.cert = 1').sort(),
    ).toEqual(["/db/hosts/0", "/db/mode", "/db/size", "/db/tls/cert", "/db/url"]);
    expect(faults('lifecycle.stopTimeout = "soon"')).toEqual(["/lifecycle/stopTimeout"]);
    expect(result.stderr.includes('service "db" cannot describe itself')).toBe(isOutlined);
  });

  test("template has each key's description, default and variable", async () => {
    const { stdout } = await project(source, validator)("template");
    expect(stdout).toContain(`[db]

## Where it is
## Type: text. Required. Variable: S_DB__URL.
# url =

## Type: number. Variable: S_DB__SIZE.
# size = 5

## Type: "a" or "b". Variable: S_DB__MODE.
# mode =

## Type: array. Variable: S_DB__HOSTS.
# hosts =

## Type: text. Required if you set db.tls. Variable: S_DB__TLS__CERT.
# tls.cert =
`);
  });
});

test.each([
  [
    "Zod 4",
    "z.object({ a: z.int().min(1).nullable(), b: z.array(z.int()).max(1), c: z.int().max(1).or(z.number()) })",
  ],
  [
    "Valibot",
    `v.object({ a: v.nullable(v.pipe(v.number(), v.integer(), v.minValue(1))), b: v.pipe(v.array(v.number()), v.maxLength(1)),
      c: v.pipe(v.number(), v.transform((n) => n / 1000), v.maxValue(1)),
      d: v.pipe(v.pipe(v.number(), v.transform((n) => n / 1000)), v.maxValue(1)) })`,
  ],
])("schema has the limits that hold for a file, with %s", async (validator, schema) => {
  const faults = validatorOf(
    await project(`export default { schema: ${schema} };`, validator)("schema"),
  );
  expect(faults("a = 1\nb = [1]\nc = 5\nd = 5")).toEqual([]);
  expect([faults("a = 0\nb = [1, 2]"), faults("a = 1.5")]).toEqual([["/a", "/b"], ["/a"]]);
});

test("schema does not hold one variant to the limits of another", async () => {
  const result = await project(`export default { schema: z.discriminatedUnion("kind", [
    z.object({ kind: z.literal("x"), size: z.int().max(1), only: z.int().max(1) }),
    z.object({ kind: z.literal("y"), size: z.number() }),
  ]) };`)("schema");
  const faults = validatorOf(result);
  expect([faults('kind = "y"\nsize = 2.5'), faults('kind = "x"\nonly = 2')]).toEqual([
    [],
    ["/only"],
  ]);
});

test("template shows a default only as a file would hold it", async () => {
  const { stdout } = await project(`const ms = z.number().transform((seconds) => seconds * 1000);
    export default { schema: z.object({
      made: ms.default(5000), given: ms.prefault(5), db: z.object({ port: z.int() }).default({ port: 1 }),
    }) };`)("template");
  expect(stdout.match(/^# .*/gm).slice(0, 3)).toEqual(["# made =", "# given = 5", "# db.port = 1"]);
});

test("a validator that offers only JSON Schema is described through it", async () => {
  const appcore =
    project(`const inner = z.strictObject({ a: z.int().min(1).describe("An a"), b: z.string().default("x") });
    export default { schema: { "~standard": { ...inner["~standard"], vendor: "other" } } };`);
  const [schema, template] = await Promise.all([appcore("schema"), appcore("template")]);
  expect([schema.stderr, validatorOf(schema)("a = 0\nc = 1")]).toEqual(["", ["", "/a"]]);
  expect(template.stdout).toContain(
    '## An a\n## Type: whole number. Required.\n# a =\n\n## Type: text.\n# b = "x"',
  );
});

test("a strict schema admits the reserved keys and the services' tables, and no others", async () => {
  const result = await project(`export default {
    schema: z.strictObject({ port: z.int(), db: z.looseObject({ a: z.int() }) }),
    plugins: [service("db", z.object({ b: z.int() })), service("bare")],
  };`)("schema");
  const faults = validatorOf(result);
  expect(faults('includes = ["a.toml"]\nenv = "test"\n[bare]\nx = 1\n[db]\na = 1')).toEqual([]);
  expect(faults('prot = 1\n[db]\na = "x"\nb = "x"')).toEqual(["", "/db/a", "/db/b"]);
  expect(Object.keys(JSON.parse(result.stdout).properties)).toEqual(
    expect.arrayContaining([...RESERVED_KEYS]),
  );
});

test("an optional service has the key enabled, with a strict schema or with none", async () => {
  const appcore = project(`export default { envPrefix: "S", plugins: [
    service("cache", z.strictObject({ url: z.string() }), { optional: true }),
    service("mail", undefined, { optional: true }),
    service("db", z.strictObject({ size: z.int().default(1) })),
  ] };`);
  const [schema, template] = await Promise.all([appcore("schema"), appcore("template")]);
  const faults = validatorOf(schema);
  expect([schema.stderr, faults("cache.enabled = false\nmail.enabled = true")]).toEqual(["", []]);
  expect(faults('cache.url = 1\nmail.enabled = "no"\ndb.enabled = true').sort()).toEqual([
    "/cache/url",
    "/db",
    "/mail/enabled",
  ]);
  expect(template.stdout).toContain("Variable: S_MAIL__ENABLED.\n# enabled = true");
  const switchedOff = template.stdout.replaceAll("# enabled = true", "enabled = false");
  expect(
    await appcore("check --strict --file off.toml", { "off.toml": switchedOff }),
  ).toMatchObject({
    code: 0,
    stderr: "",
  });
});

test("unions, recursion, tuples, formats and types beyond JSON stay valid", async () => {
  const appcore = project(`
    const tree = z.object({ name: z.string(), get children() { return z.array(tree).optional(); } });
    const store = z.discriminatedUnion("kind", [
      z.strictObject({ kind: z.literal("disk"), path: z.string(), size: z.int() }),
      z.strictObject({ kind: z.literal("memory"), size: z.int() }),
    ]);
    const odd = z.object({
      pair: z.tuple([z.string(), z.int()]), big: z.bigint(), day: z.date(), id: z.cuid2(),
      required: z.array(z.string()).default([]), limits: z.record(z.enum(["a", "b"]), z.int()),
    });
    export default { schema: z.object({ tree }), plugins: [service("menu", tree), service("store", store), service("odd", odd)] };`);
  const [schema, template] = await Promise.all([appcore("schema"), appcore("template")]);
  const faults = validatorOf(schema);
  expect(
    faults('store.size = 1\n[odd]\npair = ["a", 1]\nbig = 1\nday = 2024-02-29\nlimits.a = 1'),
  ).toEqual([]);
  expect(faults("menu.children = [{ children = [{ name = 1 }] }]\nodd.pair = [1, 1]")).toEqual([
    "/menu/children/0/children/0/name",
    "/odd/pair/0",
  ]);
  expect(template.stdout).toContain('## Type: "disk" or "memory". Required.\n# kind =');
  expect(template.stdout).toContain("## Type: text.\n# path =");
});

test.each([
  ["Zod 4", "z.object"],
  ["Zod 3", "z.object"],
  ["Valibot", "v.object"],
  ["Valibot with JSON Schema", "((keys) => toStandardJsonSchema(v.object(keys)))"],
])("schema passes a file that loads, with %s", async (validator, object) => {
  const keys = validator.startsWith("Zod")
    ? `name: z.string().regex(/^[a-z]+$/i), face: z.string().trim().max(2), day: z.date(), big: z.number().int(),
       port: z.coerce.number(), wait: z.preprocess(parseFloat, z.number()), level: z.number().catch(1),
       until: z.union([z.date(), z.number()]), open: z.object({ b: z.any() }).passthrough(), size: z.number()`
    : `name: v.pipe(v.string(), v.regex(/^[a-z]+$/i)), face: v.pipe(v.string(), v.trim(), v.maxLength(2)), day: v.date(),
       big: v.pipe(v.number(), v.integer()), port: v.pipe(v.unknown(), v.transform(Number)),
       wait: v.pipe(v.unknown(), v.transform(parseFloat), v.number()), level: v.fallback(v.number(), 1),
       until: v.union([v.date(), v.number()]), open: v.looseObject({ b: v.any() }), size: v.number()`;
  const appcore = project(`export default { schema: ${object}({ ${keys} }) };`, validator);
  const toml = `name = "Ab"\nface = " ab "\nday = 2024-02-29\nbig = 1e6\nport = "80"\nwait = "5s"\nlevel = "x"
    until = 2024-02-29T10:00:00Z\nopen = { a = { c = 1 }, b = 2 }\nsize = 1\nsecretKeys = "name"`;
  expect(await appcore("check --strict --file a.toml", { "a.toml": toml })).toMatchObject({
    code: 0,
  });
  const result = await appcore("schema");
  const faults = validatorOf(result);
  expect([faults(toml), faults('size = "x"')]).toEqual([[], ["/size"]]);
  // Tombi takes a table for closed unless it is told otherwise, and leaves out an empty schema.
  expect(JSON.parse(result.stdout).properties.open.additionalProperties).toBeTruthy();
  expect(result.stdout).not.toContain("{}");
});

test("a schema that says nothing of itself is named, and its table takes anything", async () => {
  const result = await project(`
    const opaque = { "~standard": { version: 1, vendor: "own", validate: (value) => ({ value }) } };
    export default { schema: opaque, plugins: [service("db", opaque)] };`)("schema");
  expect(result.stderr).toMatch(/of the app cannot describe.*keys are left out.*\n.*service "db"/);
  expect([result.code, validatorOf(result)("db.a = 1")]).toEqual([0, []]);
});

test.each([undefined, false, true])(
  "awkward texts stay comments and values (expand: %s)",
  async (expand) => {
    const texts = [
      'say "hi"',
      "it's $HOME",
      "a\nb = 1 # c",
      `'$A' "b"`,
      " ",
      "${A}",
      "C:\\new\\a",
      "é",
    ];
    const values = [...texts, 1.5, true, ["a,b", "c"], [{ a: 1 }]];
    const beyondDotenv = ["\u001b[2J\r", "a\\", "'\"`\n", ""];
    const defaults = Object.fromEntries(
      [...values, ...beyondDotenv].map((one, n) => [`k${n}`, one]),
    );
    const appcore = project(`
    const kinds = { string: z.string(), number: z.number(), boolean: z.boolean(), object: z.array(z.any()) };
    const keys = Object.entries(${JSON.stringify(defaults)}).map(([name, value]) =>
      [name, kinds[typeof value].default(value).describe('"one"\\ninjected = 1\\r[two]\\0')]);
    export default { envPrefix: "S", variables: { expand: ${expand} }, plugins: [service("a", z.object(Object.fromEntries(keys)))] };`);
    const [toml, env] = await Promise.all([appcore("template"), appcore("template --env")]);
    expect(parse(toml.stdout)).toEqual({ a: {}, lifecycle: {}, locations: {} });
    expect(parse(withDefaults(toml.stdout)).a).toEqual(defaults);

    const loaded = await appcore("config a --json --dotenv --file empty.toml", {
      ".env": withDefaults(env.stdout),
    });
    expect(loaded.stderr).toBe("");
    expect(JSON.parse(loaded.stdout)).toEqual(
      Object.fromEntries(Object.entries(defaults).slice(0, values.length)),
    );
    expect(env.stdout).toContain('Default: "a\\\\". Key: a.k13.\n# S_A__K13=\n');
  },
);

test("no command prints a secret, and a key with a secret default is not required", async () => {
  const appcore = project(`export default {
    envPrefix: "S",
    variables: { names: { DOOR_PASSWORD: "db.door", GATE_TOKEN: "db.gate.word" } },
    defaults: { secretKeys: ["db.pin"], apiKey: "sesame-1", db: { size: 7 } },
    plugins: [service("db", z.object({
      password: z.string().default("sesame-2").describe("By default sesame-2"),
      pin: z.string().default("sesame-3").meta({ examples: ["sesame-4"] }),
      door: z.string().default("sesame-5"),
      url: z.string().default("pg://me:sesame-6@db"),
      auth: z.object({ token: z.string() }).default({ token: "sesame-7" }),
      gate: z.object({ word: z.string() }).default({ word: "sesame-9" }),
      users: z.array(z.object({ password: z.string().default("sesame-8") })).optional(),
      size: z.int().default(5),
    }))],
  };`);
  const results = await Promise.all(
    ["schema", "template", "template --env"].map((a) => appcore(a)),
  );
  for (const { code, stdout, stderr } of results) {
    expect([code, stderr]).toEqual([0, ""]);
    expect(stdout).not.toMatch(/sesame|Required\./);
    expect(stdout).toMatch(/"default": 7|size = 7|SIZE=7/);
  }
});

test("an async refinement that rejects does not end the command", async () => {
  const appcore = project(`import * as mini from "zod/mini";
    const exists = mini.refine(() => Promise.reject(new Error("no such file")));
    export default { schema: mini.object({ cert: mini._default(mini.string(), "x").check(exists) }) };`);
  expect(await appcore("template")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("# cert ="),
  });
});

test("named variables are listed, with or without a prefix or a schema", async () => {
  const appcore = project(`export default {
    variables: { names: { PORT: "web.port", BIND: "web.host", DATABASE_URL: "db.url" } },
    plugins: [service("web", z.object({ port: z.int().default(80), quiet: z.boolean().optional() }))],
  };`);
  const [toml, env, prefixed] = await Promise.all(
    ["template", "template --env", "template --env-prefix S"].map((args) => appcore(args)),
  );
  expect(env.stdout.match(/^# .*/gm)).toEqual(["# PORT=80", "# BIND=", "# DATABASE_URL="]);
  expect(prefixed.stdout).toContain("Variable: PORT or S_WEB__PORT.\n# port = 80");
  expect(parse(toml.stdout.replace(/^# ((host|db.url) =)/gm, '$1 "x"'))).toMatchObject({
    web: { host: "x" },
    db: { url: "x" },
  });
});

test("template --env refuses options that give no key a variable", async () => {
  expect(await project("export default {};")("template --env")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("No key has a variable"),
  });
});

test.each([
  ["template", "shop.toml", "check --strict --file shop.toml"],
  ["template --env", ".env", "check --strict --dotenv --file empty.toml"],
])("the shop's %s passes check once its required keys are filled in", async (args, file, check) => {
  const appcore = commandIn(
    tempProject({ "empty.toml": "" }),
    join(ROOT, "examples/shop/options.js"),
  );
  const { stdout, stderr } = await appcore(args);
  expect(stderr).toBe("");
  const blank = await appcore(check, { [file]: stdout });
  expect(blank).toMatchObject({ code: 1, stderr: expect.stringContaining("db.password") });

  // This text will do for a password and for a URL.
  const filled = stdout.replace(/( Required\..*\n)# (.*)/g, '$1$2"redis://127.0.0.1"');
  for (const text of [filled, withDefaults(filled)]) {
    expect(await appcore(check, { [file]: text })).toMatchObject({ code: 0, stderr: "" });
  }
});

test("template --env names keys that differ only in their tables so that each loads", async () => {
  const run = project(`export default { envPrefix: "S", configFile: "empty.toml", environment: true,
    defaults: { dbUrl: "a", db: { url: "b" } } };`);
  const { stdout } = await run("template --env");
  expect(stdout).toMatch(/^# S_DBURL=a$[^]*^# S_DB__URL=b$/m);
  expect(await run("check", { ".env": withDefaults(stdout) })).toMatchObject({ code: 0 });
});

test("schema lets a JSON file name it, even if the app takes no unknown key", async () => {
  const run = project("export default { schema: z.strictObject({}) };");
  expect(validatorOf(await run("schema"))('"$schema" = "schema.json"')).toEqual([]);
});

test("check reports each missing secret file once", async () => {
  const run = project(`export default { envPrefix: "S", configFile: "main.toml",
    environment: { S_PASSWORD_FILE: "none" } };`);
  const { code, stderr } = await run("check", { "main.toml": 'a = "${file:gone}"' });
  expect([code, stderr.match(/\w+(?=: No such file)/g)]).toEqual([1, ["none", "gone"]]);
});
