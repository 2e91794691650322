import fs from "node:fs";
import { pathToFileURL } from "node:url";
import { inspect } from "node:util";
import { defineService } from "appcore";
import { logTo } from "appcore/inspect";
import { prepare } from "appcore/node";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { rejectionOf } from "../support/apps.js";
import { tempFolder, writeFiles } from "../support/folders.js";
import { load, prepared, refusal } from "../support/loading.js";

/** Writes files, and gives options that load main.toml from the working directory project/src. */
function inProject(files, options) {
  const at = tempFolder({ "main.toml": "a = 0", "project/src/.keep": "", ...files });
  const cwd = vi.spyOn(process, "cwd").mockReturnValue(at("project/src"));
  onTestFinished(() => cwd.mockRestore());
  const defaults = { configFile: at("main.toml"), files: [{ findUp: ".notes.toml" }] };
  return { at, cwd, options: { ...defaults, ...options } };
}

describe("the option files", () => {
  test("adds files above the main one and its includes, and beneath overrides", async () => {
    const { at, options } = inProject({
      "main.toml": 'includes = ["local.toml"]\nenv = "qa"\nb = 0',
      "local.toml": "a = 1",
      "project/.notes.toml": 'includes = ["more.json"]\na = 2',
      "project/more.json": '{ "a": 3 }',
      "project/src/qa.yaml": "a: 4",
      "last.toml": "a = 5",
    });
    const files = [...options.files, "{env}.yaml", "none.toml", pathToFileURL(at("last.toml"))];
    const app = await prepared({ ...options, files, overrides: ["a=6"] });
    expect(app.explain("a").overridden.map(({ value }) => value)).toEqual([5, 4, 3, 2, 1]);
    expect(app.sources).toContainEqual({ file: at("project/src/none.toml"), status: "missing" });
  });

  test("lies above an acquirer's data too", async () => {
    const { options } = inProject({ ".notes.toml": "a = 2" }, { acquirer: () => ({ a: 1, b: 1 }) });
    expect((await prepared(options)).options).toEqual({ a: 2, b: 1 });
  });

  test("findUp takes only the nearest, and follows one that appears", async () => {
    const { at, cwd, options } = inProject({ ".notes.toml": "a = 1\nb = 1" }, { watch: true });
    const app = await prepared(options);
    cwd.mockReturnValue(at());
    writeFiles(at(), { "project/.notes.toml": "a = 2" });
    await expect.poll(() => app.options).toEqual({ a: 2 });
  });

  test("findUp skips a file of another user's", async () => {
    const { at, options } = inProject({ "project/.notes.toml": "a = 1" });
    const file = at("project/.notes.toml");
    const user = vi.spyOn(process, "geteuid");
    onTestFinished(() => user.mockRestore());
    // Only root can give a file away, so anyone else poses as another user.
    if (process.geteuid() === 0) fs.chownSync(file, 4321, 4321);
    else user.mockReturnValue(process.getuid() + 1);
    expect((await prepared(options)).get("a")).toBe(0);
    user.mockReturnValue(fs.statSync(file).uid);
    expect((await prepared(options)).get("a")).toBe(1);
  });

  test("the main file is not read again", async () => {
    const { options } = inProject({}, { files: [{ findUp: "main.toml" }, "../../*.toml"] });
    expect((await prepared(options)).explain("a").overridden).toEqual([]);
  });

  test.each(["a.toml", [1], [{ findup: "a" }], [{ findUp: "/a" }]])(
    "refuses mistake %#",
    async (...given) => {
      const files = given[0] === "a.toml" ? given[0] : given;
      expect((await rejectionOf(prepare({ files }))).message).toMatch(/as the option files/);
    },
  );
});

describe("${file:…}", () => {
  test("is that file's text in any format, from the folder of the file that names it", async () => {
    const { app } = await load({
      "main.toml":
        'includes = ["sub/b.yaml", "sub/c.json"]\na = "${file:pin}"\nplain = "x ${file:pin}"',
      "sub/b.yaml": "b:\n- ${file:pin}\n- open",
      "sub/c.json": '{ "c": { "d": "${file:../pin}" } }',
      pin: "\ufeffone\r\n",
      "sub/pin": "${file:two}\n",
    });
    expect(app.options).toMatchObject({
      a: "one",
      plain: "x ${file:pin}",
      b: ["${file:two}", "open"],
      c: { d: "one" },
    });
    expect(app.explain("a")).toMatchObject({ source: { line: 2 }, overridden: [] });
  });

  test("is masked whatever its key, and its neighbours are not", async () => {
    const lines = [];
    const write = (...parts) => lines.push(inspect(parts, { depth: 9 }));
    const { app } = await load({
      "main.toml":
        'browserKeys = ["peers"]\n[[peers]]\nhost = "north.example"\nword = "${file:word}"',
      word: "open-sesame",
    });
    app.use((app) => void logTo(app, { debug: write, info: write, warn: write, error: write }));
    app.on("error", () => {}).error(new Error("north.example refused open-sesame"));
    await app.reached("fail");
    expect(lines.join()).toContain("north.example refused ********");
    expect(app.getBrowserOptions()).toEqual({ peers: [{ host: "north.example" }] });
  });

  test("is masked in the load that a schema refuses", async () => {
    const word = z.string().refine(() => false, { error: ({ input }) => `Not ${String(input)}` });
    const files = { "main.toml": 'word = "${file:word}"', word: "open-sesame" };
    const { error } = await refusal(files, { schema: z.object({ word }) });
    expect(inspect(error)).not.toContain("open-sesame");
  });

  test("a renewed certificate refreshes its service", async () => {
    const config = z.object({ cert: z.string() });
    const tls = defineService({
      name: "tls",
      config,
      refreshable: true,
      start: (s) => s.config.cert,
    });
    const files = { "main.toml": 'tls.cert = "${file:cert.pem}"', "cert.pem": "old" };
    const { app, at } = await load(files, { watch: true, plugins: [tls] });
    await app.reached("running");
    writeFiles(at(), { "cert.pem": "new" });
    await expect.poll(() => tls.get(app)).toBe("new");
  });

  test("a missing file is refused, with the line that names it", async () => {
    const { at, error } = await refusal({ "main.toml": '\na = "${file:none}"' });
    expect(error).toMatchObject({ code: "APPCORE_FILE_NOT_FOUND", file: at("none") });
    expect(error.message).toContain(`${at("main.toml")}:2`);
  });

  test.each([
    ["a file that findUp found", 'a = "${file:word}"'],
    ["its includes", 'includes = ["more.yaml"]'],
  ])("is refused in %s, and allowed in a file that is named", async (_, text) => {
    const files = { ".notes.toml": text, "more.yaml": "a: ${file:word}", word: "sesame" };
    const { at, options } = inProject(files);
    expect((await rejectionOf(prepare(options))).message).toMatch(/:1:1: A file that findUp found/);
    expect((await prepared({ ...options, files: [at(".notes.toml")] })).get("a")).toBe("sesame");
  });
});

test("includes in defaults are refused", async () => {
  const { error } = await refusal({ "main.toml": "" }, { defaults: { includes: ["a.toml"] } });
  expect(error.message).toMatch(/Use the option files/);
});

test("an absolute mainFilename is read where it is", async () => {
  const mainFilename = tempFolder({ "a.toml": "a = 1" })("a.toml");
  const acquirer = ({ readToml }) => readToml({ mainFilename, includesName: "includes" });
  expect((await prepared({ acquirer })).get("a")).toBe(1);
});
