import fs from "node:fs";
import { Readable } from "node:stream";
import { pathToFileURL } from "node:url";
import { inspect } from "node:util";
import { AppcoreError } from "appcore";
import { prepare } from "appcore/node";
import { describe, expect, test } from "vitest";
import { rejectionOf } from "../support/apps.js";
import { tempFolder } from "../support/folders.js";
import { load, prepared, refusal, SAVED_AS } from "../support/loading.js";

const TEXT = 'name = "café 😀"\nlines = """\none\ntwo"""\n[db]\nport = 5432\n';
const DATA = { name: "café 😀", lines: "one\ntwo", db: { port: 5432 } };

describe("ordinary files read like clean ones", () => {
  test.each(Object.entries(SAVED_AS))(
    "%s, as a file and as a stream of single bytes",
    async (_, save) => {
      const { app } = await load({ "main.toml": save(TEXT) });
      expect(app.options).toStrictEqual(DATA);
      expect(app.explain("db.port").source.line).toBe(6);
      const bytes = [...save(TEXT)].map((byte) => Uint8Array.of(byte));
      for (const configFile of [Readable.from(bytes), Readable.toWeb(Readable.from(bytes))]) {
        expect((await prepared({ configFile })).options).toStrictEqual(DATA);
      }
    },
  );

  test("a stream of text that is split inside a character", async () => {
    expect((await prepared({ configFile: Readable.from(TEXT.split("")) })).options).toEqual(DATA);
  });

  test("an empty file, and a link by file URL to a path with spaces and accents", async () => {
    const { app, at } = await load({ "main.toml": "", "mes réglages/é 1.toml": TEXT });
    expect(app.options).toEqual({});
    fs.symlinkSync(at("mes réglages/é 1.toml"), at("lien é.toml"));
    expect((await prepared({ configFile: pathToFileURL(at("lien é.toml")) })).options).toEqual(
      DATA,
    );
  });

  test("large integers arrive whole, and dates keep their kind", async () => {
    const dates = [
      "2024-02-29",
      "07:30:00.000",
      "2024-01-02T03:04:05.000",
      "2024-01-02T03:04:05.000+02:00",
    ];
    const text = `big = 9007199254740993\nsmall = 1\ndates = [${dates.join()}]\nnote = "2023-02-30"`;
    const { app } = await load({ "main.toml": text });
    expect([app.get("big"), app.get("small")]).toEqual([9007199254740993n, 1]);
    expect(app.get("dates").map((date) => date.toISOString())).toEqual(dates);
  });
});

describe("bad files", () => {
  test.each(["[1, 2", "[1, 2,", "{ a = 1"])(
    "%s left open is blamed for the next line",
    async (open) => {
      const { error } = await refusal({ "main.toml": `list = ${open}\nnext = 1` });
      expect(error.message).toMatch(/:2:1: Invalid TOML/);
    },
  );

  test.each([
    ["[application", 13, /no closing bracket/],
    ['dir = "C:\\Users\\me"', 12, /backslashes need single quotes/],
    ['dir = "C:\\temp\\"', 17, /backslashes need single quotes/],
    ["name = “sesame”", 8, /curly quotes/],
    ["debug = True", 9, /lower case/],
    ["name = sesame", 8, /unquoted text/],
    ["level = info", 12, /unquoted text/],
    ["host = 10.0.0.1", 12, /unquoted text/],
    ["password = 1", 1, /already defined/],
    ["name =", 7, /invalid value/],
    ['name = "sesame', 15, /in strings/],
    ["name: 1", 5, /illegal character in key/],
    ["list = [1 2]", 11, /comma/],
    ["list = [1.2.3]", 12, /unquoted text/],
    ["port = 1,", 9, /Invalid TOML/],
    ["[my table]", 5, /name needs quotes/],
    ["day = 2023-02-30", 7, /no such date/],
    ["days = [{ d = 2023-04-31T10:00:00Z }]", 15, /no such date/],
    ["day = 2023-13-01", 7, /invalid date/],
    ["a.__proto__.b = 1", 3, /__proto__/],
    ["includes.specs = 3", 10, /Expected includes.specs to be an array of strings/],
    ['includes = ["a", 3]', 18, /Expected includes to be an array of strings/],
    ['includes = ["{user_config}/a"]', 13, /\{user_config\} is unknown.*\{user_configuration\}/],
  ])("%s is refused at its place, and no value is quoted", async (line, column, cause) => {
    const { at, error } = await refusal({ "main.toml": `password = "sesame"\n${line}\nok = 1\n` });
    expect(error).toBeInstanceOf(AppcoreError);
    expect(error).toMatchObject({
      file: at("main.toml"),
      line: 2,
      column,
      message: expect.stringMatching(cause),
    });
    expect(error.message).toContain(`${at("main.toml")}:2:${column}: `);
    expect(inspect(error, { depth: 9 })).not.toContain("sesame");
  });

  test.each([
    ["Windows-1252", Buffer.from('b = "caf\xe9"', "latin1"), /main.toml: The file is not UTF-8/],
    ["UTF-16 without a BOM", Buffer.from("a = 1", "utf16le"), /main.toml:1:.*as UTF-8/],
    ["UTF-16 cut short", SAVED_AS["UTF-16 LE"]("a = 1").subarray(0, -1), /main.toml: .*damaged/],
  ])("%s is refused, with its cause", async (_, bytes, cause) => {
    expect((await refusal({ "main.toml": bytes })).error.message).toMatch(cause);
  });

  test("a configFile that is missing or a folder, as a path or as a stream", async () => {
    const at = tempFolder();
    const codeOf = async (configFile) =>
      (await rejectionOf(prepare({ configFile, watch: true }))).code;
    expect(await codeOf(at("none.toml"))).toBe("APPCORE_FILE_NOT_FOUND");
    expect(await codeOf(fs.createReadStream(at("none.toml")))).toBe("APPCORE_FILE_NOT_FOUND");
    expect(await codeOf(at())).toBe("APPCORE_FILE_UNREADABLE");
  });

  test.each([
    { configfile: "a" },
    { configFile: 1 },
    { overrides: "a=1" },
    { schema: {} },
    { directories: { cfg: "a" } },
    "a.toml",
  ])("the options %j are refused", async (options) =>
    expect((await rejectionOf(prepare(options))).code).toBe("APPCORE_INVALID_ARGUMENT"),
  );
});

describe("limits", () => {
  const MIB_16 = 16 * 1024 * 1024;

  test("a file of 16 MiB loads, and one byte more does not", async () => {
    const text = `a = "${"x".repeat(MIB_16 - 12)}"\nb = 1`;
    expect((await load({ "main.toml": text })).app.explain("b").source.line).toBe(2);
    expect((await refusal({ "main.toml": `${text}\n` })).error.code).toBe("APPCORE_FILE_TOO_LARGE");
  });

  test("an endless stream is refused and closed", async () => {
    const configFile = new Readable({ read: () => configFile.push("# more\n".repeat(1000)) });
    expect((await rejectionOf(prepare({ configFile }))).code).toBe("APPCORE_FILE_TOO_LARGE");
    expect(configFile.destroyed).toBe(true);
  });

  const dotted = (parts) => Array(parts).fill("a").join(".");

  test.each([
    ["a dotted key", `${dotted(101)} = 1`],
    ["a huge dotted key", `${dotted(3_000_000)} = 1`],
    ["a header and a key together", `[${dotted(60)}]\n${dotted(41)} = 1`],
    ["inline tables", `a = ${"{ a = ".repeat(50_000)}1${" }".repeat(50_000)}`],
    ["arrays", `a = ${"[".repeat(50_000)}`],
  ])("nesting past 100 through %s is refused, with its line", async (_, text) => {
    const { error } = await refusal({ "main.toml": `# deep\n${text}` });
    expect(error).toMatchObject({ code: "APPCORE_TOO_DEEP", line: text.split("\n").length + 1 });
  });

  test("100 levels load, and so does a line of many floats", async () => {
    const { app } = await load({ "main.toml": `${dotted(100)} = 1\nb = [${"0.5, ".repeat(200)}]` });
    expect([app.get(dotted(100)), app.get("b").length]).toEqual([1, 200]);
  });
});
