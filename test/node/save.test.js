import fs from "node:fs";
import { Readable } from "node:stream";
import { inspect } from "node:util";
import { defineService } from "appcore";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { rejectionOf } from "../support/apps.js";
import { tempFolder, tempProject, writeFiles } from "../support/folders.js";
import { load, prepared, SAVED_AS } from "../support/loading.js";
import { startNode } from "../support/processes.js";

const TEXT =
  "# Shop\nname = 'café'\nratio = 1.0\n\n[db] # Main\n# The port\nport = 1 # Usual\nbig = 9007199254740993\n";
const textOf = (file) => fs.readFileSync(file, "utf8");

/** Loads `TEXT`, expects a save to be refused, and checks that nothing has changed. */
async function refusedSave(save, options) {
  const { app, at } = await load({ "main.toml": TEXT, "other.toml": "" }, options);
  const before = app.options;
  const error = await rejectionOf(save(app, at));
  expect([textOf(at("main.toml")), textOf(at("other.toml"))]).toEqual([TEXT, ""]);
  expect(fs.readdirSync(at())).toEqual(["main.toml", "other.toml"]);
  expect(app.options).toBe(before);
  return error;
}

describe("what is written", () => {
  test.each(Object.entries(SAVED_AS))("a file saved as %s changes in one value", async (_, as) => {
    const { app, at } = await load({ "main.toml": as(TEXT) });
    expect(await app.save("db.port", 2)).toMatchObject({
      value: 2,
      source: { file: at("main.toml"), line: 7 },
    });
    expect(fs.readFileSync(at("main.toml"))).toEqual(as(TEXT.replace("port = 1", "port = 2")));
  });

  test("mixed line ends stay", async () => {
    const { app, at } = await load({ "main.toml": "a = 1\r\nb = 1\nc = 1\r\n" });
    await app.save("c", 2);
    expect(textOf(at("main.toml"))).toBe("a = 1\r\nb = 1\nc = 2\r\n");
  });

  test("undefined removes the key, and keeps its comments", async () => {
    const { app, at } = await load({ "main.toml": TEXT }, { defaults: { db: { port: 9 } } });
    expect((await app.save("db.port", undefined)).value).toBe(9);
    expect(textOf(at("main.toml"))).toBe(TEXT.replace("port = 1 # Usual", "# Usual"));
  });

  test("a new key does not come between a table and its comment", async () => {
    const { app, at } = await load({ "main.toml": "# A\n[a]\nx = 1\n\n# B\n[b]\nx = 1\n" });
    await app.save("a.y", 2);
    await app.save("top", 3);
    expect(textOf(at("main.toml"))).toBe("top = 3\n# A\n[a]\nx = 1\ny = 2\n\n# B\n[b]\nx = 1\n");
  });

  test("the last key can be removed", async () => {
    const { app } = await load({ "main.toml": "a = 1" });
    expect([(await app.save("a", undefined)).value, await app.reload()]).toEqual([undefined, true]);
  });

  test("text is typed and spelled as a variable's is", async () => {
    const schema = z.object({ poolSize: z.number().optional(), zip: z.string().optional() });
    const { app, at } = await load({ "main.toml": "" }, { schema });
    await app.save("pool-size", "5");
    await app.save("zip", "01234");
    expect(textOf(at("main.toml"))).toBe('poolSize = 5\nzip = "01234"\n');
    await app.save("pool-size", undefined);
    expect(textOf(at("main.toml"))).toBe('zip = "01234"\n');
  });

  test.each([
    ['two\n"lines"\r\n# and a \\ \0'],
    ["a ${file:b}"],
    [2n ** 62n],
    [new Date("2027-07-01T09:00:00Z")],
    [[{ a: 1 }, { a: [0.5, true] }]],
    [{ "a.b": { c: "" } }],
  ])("value %# reads back, as a new key and in place of another", async (value) => {
    const old = typeof value === "string" ? "'a'" : "2020-01-01";
    const { app } = await load({ "main.toml": `old = ${old}\n${TEXT}` });
    for (const key of ["old", "db.fresh", "x.y.z"]) await app.save(key, value);
    for (const key of ["old", "db.fresh", "x.y.z"]) expect(app.get(key)).toEqual(value);
  });

  test("a reference to a file is kept, and its text is never written", async () => {
    const { app, at } = await load({ "main.toml": 'a = "${file:word}"\nb = 1\n', word: "sesame" });
    await app.save("b", 2);
    expect(textOf(at("main.toml"))).toBe('a = "${file:word}"\nb = 2\n');
  });

  test("the mode and a link stay", async () => {
    const at = tempFolder({ "dotfiles/real.toml": "a = 1" });
    fs.chmodSync(at("dotfiles/real.toml"), 0o664);
    fs.symlinkSync("dotfiles/real.toml", at("main.toml"));
    await (await prepared({ configFile: at("main.toml") })).save("a", 2);
    expect(fs.readlinkSync(at("main.toml"))).toBe("dotfiles/real.toml");
    expect([textOf(at("dotfiles/real.toml")), fs.statSync(at("main.toml")).mode & 0o777]).toEqual([
      "a = 2",
      0o664,
    ]);
  });
});

describe("which file", () => {
  const FILES = {
    "main.toml": 'includes = ["local.toml", "new/later.toml", "ci.yaml"]\na = 1\nlist = [0]\n',
    "local.toml": "a = 2\nlist = [1]\n",
    "ci.yaml": "fromYaml: 1",
  };

  test("the last that sets the key, or else the main one, and a variable still wins", async () => {
    const { app, at } = await load(FILES, { envPrefix: "S", environment: { S_A: "9" } });
    expect(await app.save("a", 3)).toMatchObject({ value: 9, source: { name: "S_A" } });
    await app.save("list.1", 2);
    expect(textOf(at("local.toml"))).toBe("a = 3\nlist = [1, 2]\n");
    expect((await app.save("fresh", 1)).source.file).toBe(at("main.toml"));
  });

  test("the one that is asked for, which is made if need be, for its owner alone", async () => {
    const { app, at } = await load(FILES);
    expect((await app.save("a", 3, { file: at("new/later.toml") })).value).toBe(3);
    expect(fs.statSync(at("new/later.toml")).mode & 0o777).toBe(0o600);
  });

  test("a general.toml that does not exist yet", async () => {
    const at = tempFolder();
    await (
      await prepared({ directories: { config: at("a/b") }, dataDirectory: at() })
    ).save("a", 1);
    expect(textOf(at("a/b/general.toml"))).toBe("a = 1\n");
  });

  test("never the template, though that was read in place", async () => {
    const at = tempFolder({ "configuration/general.toml": "a = 1\nb = 1\n", blocked: "" });
    const app = await prepared({ directories: { config: at("blocked/app") }, dataDirectory: at() });
    expect((await rejectionOf(app.save("a", 2))).code).toBe("APPCORE_NOT_SAVED");
    fs.rmSync(at("blocked"));
    await app.save("a", 2);
    expect(textOf(at("configuration/general.toml"))).toBe("a = 1\nb = 1\n");
    expect(textOf(at("blocked/app/general.toml"))).toBe("a = 2\nb = 1\n");
  });

  test("not one that lacks the array of an item", async () => {
    const error = await refusedSave((app) => app.save("list.1", 1), { defaults: { list: [0] } });
    expect(error.message).toMatch(/Save the whole array/);
  });

  test("not a YAML file, a stream, or a file that the app does not load", async () => {
    const { app } = await load(FILES);
    expect((await rejectionOf(app.save("fromYaml", 2))).message).toMatch(/ci.yaml: .*only TOML/);
    const streamed = await prepared({ configFile: Readable.from(["a = 1"]) });
    expect((await rejectionOf(streamed.save("a", 2))).message).toMatch(/option file/);
    const error = await refusedSave((app, at) => app.save("a", 1, { file: at("other.toml") }));
    expect(error.message).toMatch(/does not load this file/);
  });
});

describe("the result is checked first", () => {
  const port = z.looseObject({ port: z.number().max(10) });
  const schema = z.looseObject({ db: port });

  test.each([
    ["the app's schema", { schema }],
    ["a service's schema", { plugins: [defineService({ name: "db", config: port, start() {} })] }],
    ["a schema, while an override hides the value", { schema, overrides: ["db.port=5"] }],
  ])("by %s", async (_, options) => {
    const error = await refusedSave((app) => app.save("db.port", 11), options);
    expect(error.code).toBe("APPCORE_INVALID_CONFIG");
  });

  test.each([
    ["a", "${file:/etc/passwd}"],
    ["a", { b: ["${file:sesame}"] }],
    ["a", null],
    ["a", [new Map()]],
    ["a", "sesame\ud800"],
    ["__proto__.a", 1],
    [[], { a: 1 }],
    ["includes", ["main.toml"]],
    ["a", 1, { fiel: "a.toml" }],
  ])("call %# is refused, and its value is not quoted", async (...call) => {
    const error = await refusedSave((app) => app.save(...call));
    expect(error.code).toMatch(/^APPCORE_/);
    expect(inspect(error)).not.toContain("sesame");
  });

  test("an app that has stopped saves nothing", async () => {
    const error = await refusedSave((app) => app.stop().then(() => app.save("a", 1)));
    expect(error.code).toBe("APPCORE_STOPPED");
  });
});

describe("nothing is lost", () => {
  /** A project whose program runs `body` with a loaded `app`. */
  const project = (body) =>
    tempProject({
      "config/main.toml": TEXT,
      "main.mjs": `import fs from "node:fs";
        import { prepare } from "appcore/node";
        const app = await prepare({ configFile: "config/main.toml" });
        ${body}`,
    });

  test("in a read-only file", async () => {
    const error = await refusedSave((app, at) => {
      fs.chmodSync(at("main.toml"), 0o444);
      return app.save("a", 1);
    });
    expect(error).toMatchObject({
      code: "APPCORE_NOT_SAVED",
      message: expect.stringMatching(/read-only/),
    });
  });

  test.each([
    ["emptied", (file) => fs.truncateSync(file)],
    ["moved away", (file) => fs.renameSync(file, `${file}~`)],
  ])("when an editor has just %s the file", async (_, beginWriting) => {
    const { app, at } = await load({ "main.toml": TEXT });
    beginWriting(at("main.toml"));
    expect((await rejectionOf(app.save("a", 1))).message).toMatch(/gone or empty/);
    expect([app.get("a"), app.get("db.port")]).toEqual([undefined, 1]);
  });

  test("on a full disk", async () => {
    const error = await refusedSave((app) => {
      const { writeFileSync } = fs;
      const write = vi.spyOn(fs, "writeFileSync").mockImplementation((descriptor, content) => {
        writeFileSync(descriptor, content.subarray(0, 10));
        throw Object.assign(new Error("No space"), { code: "ENOSPC", syscall: "write" });
      });
      onTestFinished(() => write.mockRestore());
      return app.save("a", 1);
    });
    expect(error.message).toMatch(/the disk is full/);
  });

  test("when the system itself cuts the write short", async () => {
    const at = project(
      'await app.save("a", "x".repeat(10_000)).catch((error) => console.log(error.code));',
    );
    const limited = `require("node:child_process").execFileSync("sh", ["-c", 'ulimit -f 4; exec "$0" main.mjs', process.execPath], { stdio: "inherit" })`;
    expect((await startNode(["-e", limited], { cwd: at() }).exited).stdout).toBe(
      "APPCORE_NOT_SAVED\n",
    );
    expect([textOf(at("config/main.toml")), fs.readdirSync(at("config"))]).toEqual([
      TEXT,
      ["main.toml"],
    ]);
  });

  test("by a kill in mid-write, and the next save clears up after it", async () => {
    const at = project(`const { writeFileSync } = fs;
      fs.writeFileSync = (file, content) => {
        writeFileSync(file, content.subarray(0, 10));
        process.kill(process.pid, "SIGKILL");
      };
      await app.save("db.port", 2);`);
    expect((await startNode(["main.mjs"], { cwd: at() }).exited).signal).toBe("SIGKILL");
    expect([textOf(at("config/main.toml")), fs.readdirSync(at("config")).length]).toEqual([
      TEXT,
      2,
    ]);
    await (await prepared({ configFile: at("config/main.toml") })).save("db.port", 3);
    expect(fs.readdirSync(at("config"))).toEqual(["main.toml"]);
  });

  test("when processes save different keys at once", async () => {
    const at = project(`console.log("ready");
      await new Promise((go) => process.stdin.once("data", go));
      for (let n = 0; n < 15; n++) await app.save([process.argv[2], "key" + n], n);`);
    const nodes = ["a", "b", "c"].map((name) => startNode(["main.mjs", name], { cwd: at() }));
    await Promise.all(nodes.map((node) => node.printed("ready")));
    for (const { child } of nodes) child.stdin.end("go");
    for (const { exited } of nodes) expect(await exited).toMatchObject({ code: 0, stderr: "" });
    const app = await prepared({ configFile: at("config/main.toml") });
    expect(["a", "b", "c"].map((name) => Object.keys(app.get(name)).length)).toEqual([15, 15, 15]);
  });

  test("when the file is edited while the result is being checked", async () => {
    const edit = vi.fn();
    const { app, at } = await load({ "main.toml": "a = 1\n" }, { configEdits: [edit] });
    edit.mockImplementationOnce(() => writeFiles(at(), { "main.toml": "a = 1\nb = 1\n" }));
    await app.save("a", 2);
    expect(textOf(at("main.toml"))).toBe("a = 2\nb = 1\n");
  });

  test("when one app saves and reloads side by side, and the last call wins", async () => {
    const { app } = await load({ "main.toml": "" }, { watch: true });
    const calls = [app.save("a", 1), app.reload(), app.save("b", 1), app.save("a", 2)];
    const [first] = await Promise.all(calls);
    expect([first.value, app.options]).toEqual([1, { a: 2, b: 1 }]);
  });
});
