import fs from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { inspect } from "node:util";
import { defineService } from "appcore";
import { prepare } from "appcore/node";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { deferred, rejectionOf, sleep } from "../support/apps.js";
import { ROOT, tempFolder, writeFiles } from "../support/folders.js";
import { prepared, SAVED_AS } from "../support/loading.js";
import { startNode, startScript } from "../support/processes.js";

/** A watching app on a clock that the test moves, so that no wait ends because the machine is busy. */
async function watching(files, options) {
  const at = tempFolder(files);
  vi.useFakeTimers({ toFake: ["performance"] });
  onTestFinished(() => vi.useRealTimers());
  const edit = vi.fn();
  const given = typeof options === "function" ? options(at) : options;
  const app = await prepared({
    configFile: at("main.toml"),
    watch: true,
    configEdits: [edit],
    ...given,
  });
  const heard = [];
  app
    .on("config:error", (error) => heard.push(error.code))
    .watch("web.port", (port) => heard.push(port));
  /** Makes a change, and waits until a load has seen it. */
  async function change(make) {
    edit.mockClear();
    make();
    await vi.waitUntil(() => edit.mock.calls.length, { interval: 1, timeout: 20_000 });
    await sleep(20);
  }
  return { app, at, heard, change };
}

const FILES = {
  "main.toml": 'includes = ["l*.toml"]\n[web]\nport = 1',
  "live.toml": "[db]\nurl = 1\n[web]\nport = 2",
};

describe("a file that is deleted", () => {
  test.each([
    ["an include", 'includes = ["live.toml"]', () => ({})],
    ["an entry of files", "", (at) => ({ files: [at("live.toml")] })],
  ])("leaves the last good config if it is %s, until it is back", async (_, main, options) => {
    const files = { "main.toml": main, "live.toml": "web.port = 2" };
    const { app, at, heard } = await watching(files, options);
    vi.useRealTimers();
    fs.rmSync(at("live.toml"));
    await expect.poll(() => heard).toEqual(["APPCORE_FILE_NOT_FOUND"]);
    expect([await app.reload(), app.get("web.port")]).toEqual([false, 2]);
    writeFiles(at(), { "live.toml": "web.port = 3" });
    await expect.poll(() => app.get("web.port")).toBe(3);
  });

  test("may go once it is taken off the list", async () => {
    const files = { "main.toml": 'includes = ["live.toml"]', "live.toml": "web.port = 2" };
    const { app, at } = await watching(files);
    fs.rmSync(at("live.toml"));
    writeFiles(at(), { "main.toml": "web.port = 1" });
    expect([await app.reload(), app.get("web.port")]).toEqual([true, 1]);
  });
});

describe("a save that is under way", () => {
  test.each([
    ["an include that is renamed away", (at) => fs.renameSync(at("live.toml"), at("old"))],
    ["half a file", (at) => writeFiles(at(), { "live.toml": "[db]\nurl = 1\n" })],
  ])("%s is not applied if it comes back", async (_, lose) => {
    const schema = z.object({ db: z.object({ url: z.number() }), web: z.looseObject({}) });
    const { app, at, heard, change } = await watching(FILES, { schema });
    await change(() => lose(at));
    writeFiles(at(), { "live.toml": "[db]\nurl = 3\n[web]\nport = 2" });
    await vi.waitUntil(() => app.get("db.url") === 3, { interval: 1, timeout: 20_000 });
    expect(heard).toEqual([]);
  });

  test("a loss is applied once it has lasted, however many other changes come meanwhile", async () => {
    const { at, heard, change } = await watching(FILES);
    await change(() => fs.rmSync(at("live.toml")));
    expect(heard).toEqual([]);
    vi.advanceTimersByTime(2000);
    await change(() => fs.appendFileSync(at("main.toml"), "\n# A comment"));
    expect(heard).toEqual([1]);
  });

  test("reload() applies a loss at once", async () => {
    const { app, at, heard, change } = await watching(FILES);
    await change(() => fs.rmSync(at("live.toml")));
    expect([await app.reload(), heard]).toEqual([true, [1]]);
  });

  test("a service that is used meanwhile waits for the whole file", async () => {
    const config = z.object({ port: z.number() });
    const web = defineService({ name: "web", config, start: (scope) => scope.config.port });
    const { app, at, change } = await watching(FILES);
    await app.reached("running");
    await change(() => (fs.rmSync(at("live.toml")), app.use(web)));
    writeFiles(at(), FILES);
    await vi.waitFor(() => expect(web.get(app)).toBe(2), { interval: 1, timeout: 20_000 });
  });

  test("taking an include off the list is no loss of a file", async () => {
    const { at, heard, change } = await watching({ ...FILES, "live.toml": "web.port = 2" });
    await change(() => writeFiles(at(), { "main.toml": "web.port = 1" }));
    expect(heard).toEqual([1]);
  });
});

test("watch sees a write that comes by another path, as to a file that is mounted by itself", async () => {
  const [outside, at] = [tempFolder({ "main.toml": "a = 0", pin: "0" }), tempFolder()];
  for (const name of ["main.toml", "pin"]) fs.linkSync(outside(name), at(name));
  const secret = {
    envPrefix: "S",
    environment: { S_PIN_FILE: at("pin") },
    variables: { files: true },
  };
  const app = await prepared({ configFile: at("main.toml"), watch: true, ...secret });
  for (const n of [1, 2]) {
    // After a load the files are compared once more, which would find the write too.
    await sleep(200);
    writeFiles(outside(), n === 1 ? { "main.toml": "a = 1" } : { pin: "2" });
    await expect.poll(() => app.get("a") + Number(app.get("pin"))).toBe(n === 1 ? 1 : 3);
  }
});

describe("trouble in a reload", () => {
  test.each([
    ["the app", "schema: z.object({ web: table })"],
    [
      "a service",
      'plugins: [defineService({ name: "web", optional: true, config: table, start() {} })]',
    ],
  ])("an async refinement of %s that rejects does not end the process", async (_, option) => {
    const source = `import { defineService } from "appcore";
      import { prepare } from "appcore/node";
      import { z } from "zod";
      let cert = "good";
      const exists = async (path) => path === "good" || Promise.reject(new Error("no such file"));
      const table = z.object({ cert: z.string().refine(exists) });
      const app = await prepare({ acquirer: () => ({ web: { cert } }), ${option} });
      await app.on("config:error", ({ message }) => console.log(message)).reached("running");
      cert = "typo";
      console.log(await app.reload());`;
    expect(await startScript(source, { packages: ["zod"] }).exited).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/no such file[^]*false/),
    });
  });

  test.each([
    ["main.mjs", 'import { prepare } from "appcore/node";'],
    ["main.cjs", 'const { prepare } = require("appcore/node");'],
  ])("%s reloads after its release has been removed, with a new .env too", async (main, head) => {
    const source = `${head}
      prepare({ configFile: "a.toml", watch: true, environment: true, envPrefix: "S" }).then((app) => {
        app.watch("a", (a) => (console.log("now", a), a === 2 && app.stop()));
        console.log("watching");
      });`;
    const [release, at] = [tempFolder({ [main]: source }), tempFolder({ "a.toml": "a = 0" })];
    const build = main.endsWith("cjs") ? "dist/cjs" : "dist/esm";
    for (const part of ["package.json", build]) {
      const filter = (path) => !path.endsWith("types");
      fs.cpSync(join(ROOT, part), release("node_modules/appcore", part), {
        recursive: true,
        filter,
      });
    }
    fs.symlinkSync(
      join(ROOT, "node_modules"),
      release("node_modules/appcore/node_modules"),
      "junction",
    );
    const node = startNode([release(main)], { cwd: at() });
    await node.printed("watching");
    fs.rmSync(release("node_modules"), { recursive: true });
    writeFiles(at(), { "a.toml": "a = 1" });
    await node.printed("now 1");
    writeFiles(at(), { ".env": "S_A=2" });
    expect(await node.exited).toMatchObject({
      code: 0,
      stderr: "",
      stdout: "watching\nnow 1\nnow 2\n",
    });
  });

  test.each([undefined, null, "text", Symbol("x")])(
    "an acquirer that throws %s is a config:error",
    async (thrown) => {
      const acquirer = vi.fn(() => ({ a: 1 }));
      const app = await prepared({ acquirer });
      const errors = [];
      app.on("config:error", (error) => errors.push(error));
      acquirer.mockRejectedValueOnce(thrown);
      expect([await app.reload(), await app.reload(), errors]).toEqual([false, true, [thrown]]);
    },
  );

  test("a reload that hangs is given up, and its late result is dropped", async () => {
    const [late, acquirer, edit] = [deferred(), vi.fn(() => ({ a: 1 })), vi.fn()];
    const app = await prepared({ acquirer, configEdits: [edit] });
    const errors = [];
    (await app.reached("running")).on("config:error", ({ message }) => errors.push(message));
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    acquirer.mockReturnValueOnce(late.promise).mockReturnValueOnce({ a: 3 });
    const results = [app.reload(), app.reload()];
    await vi.advanceTimersByTimeAsync(30_000);
    expect(await Promise.all(results)).toEqual([false, true]);
    late.resolve({ a: 2 });
    await vi.advanceTimersByTimeAsync(10);
    expect([app.get("a"), edit.mock.calls.length]).toEqual([3, 2]);
    expect(errors).toEqual([expect.stringContaining("waiting for the acquirer after 30000 ms")]);
  });

  test("a reload that is given up closes what its acquirer opens afterwards", async () => {
    const [late, close, acquirer] = [deferred(), vi.fn(), vi.fn(() => ({}))];
    const app = await prepared({ acquirer });
    (await app.reached("running")).on("config:error", () => {});
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    acquirer.mockImplementationOnce(({ defer }) => late.promise.then(() => (defer(close), {})));
    const result = app.reload();
    await vi.advanceTimersByTimeAsync(30_000);
    expect(await result).toBe(false);
    late.resolve();
    await vi.advanceTimersByTimeAsync(10);
    expect(close).toHaveBeenCalledOnce();
  });
});

describe("readText", () => {
  const json =
    (file) =>
    async ({ readText }) =>
      JSON.parse(await readText(file));

  test.each(Object.entries(SAVED_AS))("reads a file saved as %s, and lists it", async (_, save) => {
    const file = tempFolder({ "a.json": save('{\n"a": "café"}\n') })("a.json");
    const app = await prepared({ acquirer: json(pathToFileURL(file)) });
    expect([app.options, app.sources]).toEqual([{ a: "café" }, [{ file, status: "loaded" }]]);
  });

  test("the file is watched, from before it exists, and a lost table waits", async () => {
    const { app, at, heard, change } = await watching({}, (at) => ({
      acquirer: (context) => json(at("a.json"))(context).catch(() => ({})),
    }));
    expect(app.sources).toEqual([{ file: at("a.json"), status: "missing" }]);
    await change(() => writeFiles(at(), { "a.json": '{ "web": { "port": 2 } }' }));
    await change(() => writeFiles(at(), { "a.json": "{}" }));
    expect(heard).toEqual([2]);
  });

  test.each([
    [Buffer.from([0x22, 0xe9, 0x22]), /a\.json: The file is not UTF-8/],
    ['{ "pin": sesame }', /^Unexpected token in JSON\. .*a\.json/],
    ['{ "pin": "sesame", }', /at position 19.*a\.json/],
  ])("a bad file is refused with its name, and is not quoted: %#", async (content, message) => {
    const error = await rejectionOf(
      prepare({ acquirer: json(tempFolder({ "a.json": content })("a.json")) }),
    );
    expect(error.message).toMatch(message);
    expect(inspect(error)).not.toContain("sesame");
  });

  test("refuses anything but a path", async () => {
    expect((await rejectionOf(prepare({ acquirer: json(1) }))).code).toBe(
      "APPCORE_INVALID_ARGUMENT",
    );
  });
});
