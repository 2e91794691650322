import fs from "node:fs";
import { inspect } from "node:util";
import { prepare } from "appcore/node";
import { describe, expect, test } from "vitest";
import { rejectionOf } from "../support/apps.js";
import { tempFolder, writeFiles } from "../support/folders.js";
import { load, prepared, SAVED_AS } from "../support/loading.js";
import { startScript } from "../support/processes.js";

const DATA = { name: "café 😀", lines: "one\ntwo", db: { port: 5432, hosts: ["a", "b"] } };
const YAML =
  "name: café 😀\nlines: |-\n  one\n  two\ndb:\n  port: 5432 # A comment\n  hosts: [a, b]\n";
const JSONC = `{\n"name": "café 😀",\n"lines": "one\\ntwo", // A comment\n/* More */\n"db": {\n"port": 5432,\n"hosts": ["a", "b"],\n},\n}\n`;
const TOML = 'name = "café 😀"\nlines = """\none\ntwo"""\n[db]\nport = 5432\nhosts = ["a", "b"]\n';

const read = (name, text) => prepared({ configFile: tempFolder({ [name]: text })(name) });
const refused = (name, text) =>
  rejectionOf(prepare({ configFile: tempFolder({ [name]: text })(name) }));

describe.each([
  ["a.yaml", YAML],
  ["A.YML", YAML],
  ["a.json", JSONC],
  ["A.JSONC", JSONC],
  ["A.TOML", TOML],
  ["a.conf", TOML],
])("%s", (name, text) => {
  test.each(Object.entries(SAVED_AS))("reads the same as %s, with its lines", async (_, save) => {
    const app = await read(name, save(text));
    expect(app.options).toStrictEqual(DATA);
    expect(app.explain("db.port").source).toMatchObject({ kind: "file", line: 6 });
    expect(app.explain("db.hosts.1").source.line).toBe(7);
  });

  test.each([
    ["a code fence", `\`\`\`\n${text}`, /code fence/],
    ["a no-break space", text.replace(/([:=]) /, "$1\u00a0"), /no-break space/],
  ])("names %s that came with pasting", async (_, pasted, cause) => {
    expect((await refused(name, pasted)).message).toMatch(cause);
  });

  test("may be empty", async () => expect((await read(name, "\n")).options).toEqual({}));
});

test("formats include each other and are watched, and a folder stands for its TOML files", async () => {
  const { app, at } = await load(
    {
      "main.toml": 'includes = ["b.yaml"]\na = 1',
      "b.yaml": "includes: [c.json]\nb: 1",
      "c.json": '{ "includes": ["conf.d"], "c": 1 }',
      "conf.d/D.TOML": "d = 1",
      "conf.d/e.yaml": "d: 2",
    },
    { watch: true },
  );
  expect(app.options).toMatchObject({ a: 1, b: 1, c: 1, d: 1 });
  writeFiles(at(), { "b.yaml": "b: 2" });
  await expect.poll(() => app.get("b")).toBe(2);
});

test("a load of TOML loads no other parser", async () => {
  const source = `const { prepare } = require("appcore/node");
    const parsers = () => Object.keys(require.cache).filter((path) => /yaml|parseJson|toml-patch|save/i.test(path));
    prepare({ configFile: "a.toml" }).then(async () => {
      const before = parsers().length;
      const app = await prepare({ configFile: "a.yaml", files: ["a.json"] });
      console.log(before, parsers().length > 1, app.get("a") + app.get("b"));
    });`;
  const files = { "a.toml": "a = 1", "a.yaml": "a: 1", "a.json": '{ "b": 2 }', "load.cjs": source };
  const { stdout } = await startScript('import "./load.cjs";', { files }).exited;
  expect(stdout).toBe("0 true 3\n");
});

describe("YAML", () => {
  test("has anchors and <<, where a table's own keys and then the earlier tables win", async () => {
    const text =
      "x: &x { a: 1, b: 1 }\nz: &z { b: 2, c: 2 }\ndb:\n  a: 0\n  <<: [*x, *z]\nsame: *z";
    const app = await read("a.yaml", text);
    expect([app.get("db"), app.get("same")]).toEqual([
      { a: 0, b: 1, c: 2 },
      { b: 2, c: 2 },
    ]);
    expect(["db.a", "db.c", "same"].map((key) => app.explain(key).source.line)).toEqual([4, 2, 6]);
  });

  test("a key with nothing after it is absent, and null is a value", async () => {
    const configFile = tempFolder({ "a.yaml": "db:\n  # port: 2\nlog: null\nlist:\n- \n- 1" })(
      "a.yaml",
    );
    const app = await prepared({ configFile, defaults: { db: { port: 1 }, log: "a" } });
    expect(app.options).toStrictEqual({ db: { port: 1 }, log: null, list: [null, 1] });
  });

  test.each([
    ['"no"', "no"],
    ["!!str 0755", "0755"],
    ["0o755", 493],
    ["1e3", 1000],
    ["True", true],
    ["10.0.0.1", "10.0.0.1"],
    ["9007199254740993", 9007199254740993n],
    ["!!timestamp 2027-07-01", new Date("2027-07-01")],
    ["{ on: 1, 010: 2 }", { on: 1, "010": 2 }],
  ])("%s is read as meant", async (text, value) => {
    expect((await read("a.yaml", `---\na: ${text}`)).get("a")).toEqual(value);
  });

  test.each([
    ["country: no", /true or false, or put text in quotes/],
    ["tls: [On]", /true or false, or put text in quotes/],
    ["mode: 0644", /0o755, or put text in quotes/],
    ["zip: 08540", /0o755, or put text in quotes/],
    ["ports: [22:22]", /0o755, or put text in quotes/],
    ["size: 1_000", /0o755, or put text in quotes/],
    ["day: 2030-01-02", /!!timestamp 2027-07-01, or put text in quotes/],
    ["password: 1", /given twice/],
    ["---\nb: 1", /second document/],
    ["a: !sesame", /tag is unknown/],
    ["a: !Ref [1]", /tag is unknown/],
    ["a: !sesame!x 1", /tag handle/],
    ["a: !!int sesame", /does not fit/],
    ["a: *sesame", /no anchor/],
    ["a: &a [*a]", /cycle/],
    ["a: {{ sesame }}", /plain key/],
    ["\u00a0\u00a0port: 1", /no-break space/],
    ["a: [port:\u00a01]", /no-break space/],
    ["<<: 1", /table after <</],
    ["a: sesame: 1", /Invalid YAML/],
    ["__proto__: { a: 1 }", /__proto__/],
    [`a: ${"[".repeat(50_000)}`, /100 levels/],
  ])("refuses mistake %# at its line, and quotes no value", async (line, cause) => {
    const error = await refused("a.yaml", `password: sesame\n${line}\n`);
    expect(error).toMatchObject({ line: 2, message: expect.stringMatching(cause) });
    expect(inspect(error)).not.toContain("sesame");
  });

  test.each(["- a", "port:8080"])("%s is no table of settings", async (text) => {
    expect((await refused("a.yaml", text)).code).toBe("APPCORE_INVALID_YAML");
  });

  test("aliases that stand for billions of values are refused before they are copied", async () => {
    const levels = Array.from(
      { length: 10 },
      (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`,
    );
    const error = await refused("a.yaml", ["a0: &a0 x", ...levels].join("\n"));
    expect(error.code).toBe("APPCORE_FILE_TOO_LARGE");
  });
});

describe("JSON", () => {
  test("keeps null, and large integers whole", async () => {
    const app = await read("a.json", '{ "a": null, "b": [9007199254740993, 1e21, "//"] }');
    expect(app.options).toStrictEqual({ a: null, b: [9007199254740993n, 1e21, "//"] });
  });

  test.each([
    ['"password": 1', /given twice/],
    ['"a": sesame', /double quotes/],
    ["'a': 1", /double quotes/],
    ['"a": "C:\\sesame"', /backslash/],
    ['"a": 1 "b": 2', /comma expected/],
    ['"a": 1 } {', /end of file/],
    ['"a": { "b": 1', /close brace/],
    ['"__proto__": { "a": 1 }', /__proto__/],
    [`"a": ${"[".repeat(50_000)}`, /100 levels/],
  ])("refuses mistake %# at its line, and quotes no value", async (line, cause) => {
    const error = await refused("a.json", `{ "password": "sesame",\n${line} }`);
    expect(error).toMatchObject({ line: 2, message: expect.stringMatching(cause) });
    expect(inspect(error)).not.toContain("sesame");
  });

  test.each(["[1]", '"a"'])("%s is no object of settings", async (text) => {
    expect((await refused("a.json", text)).code).toBe("APPCORE_INVALID_JSON");
  });
});

test.each([
  ["a.yaml", (depth) => `${"{ a: ".repeat(depth)}1${" }".repeat(depth)}`],
  ["a.json", (depth) => `${'{ "a": '.repeat(depth)}1${" }".repeat(depth)}`],
])("%s may nest 100 deep, and no deeper", async (name, nested) => {
  expect((await read(name, nested(100))).get(Array(100).fill("a"))).toBe(1);
  expect(await refused(name, nested(101))).toMatchObject({ code: "APPCORE_TOO_DEEP", line: 1 });
});

test("a stream with a path has that path's format", async () => {
  const configFile = fs.createReadStream(tempFolder({ "a.yml": "a: 1" })("a.yml"));
  expect((await prepared({ configFile })).get("a")).toBe(1);
});

test("a TOML date and time with no offset is in local time, and prints as it was written", async () => {
  const source = `import { prepare } from "appcore/node";
    const { ends, list } = (await prepare({ configFile: "a.toml" })).options;
    const inBrowser = new Date(JSON.parse(JSON.stringify(ends)));
    console.log(ends.getHours(), +ends === +inBrowser, ends.toISOString(), list[0].at.getHours());`;
  const files = { "a.toml": "ends = 2027-07-01T09:00:00\nlist = [{ at = 2027-01-01 23:30 }]" };
  const { stdout } = await startScript(source, { files, env: { TZ: "America/New_York" } }).exited;
  expect(stdout).toBe("9 true 2027-07-01T09:00:00.000 23\n");
});
