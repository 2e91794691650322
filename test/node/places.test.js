import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { createRequire } from "node:module";
import { Appcore } from "appcore";
import { configure, prepare } from "appcore/node";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { rejectionOf } from "../support/apps.js";
import { tempFolder, writeFiles } from "../support/folders.js";
import { load, prepared } from "../support/loading.js";
import { startScript } from "../support/processes.js";

describe("a pattern in includes", () => {
  const FILES = Object.fromEntries(
    ["d/b.toml", "d/A.toml", "d/.hidden.toml", "d/x/c.toml", "d/x/y/d.toml", "top.toml"].map(
      (name) => [name, ""],
    ),
  );

  async function filesRead(pattern, more) {
    const { app, at } = await load({ ...FILES, ...more, "main.toml": `includes = ["${pattern}"]` });
    return app.sources
      .slice(1)
      .map(({ file, status }) => (status === "missing" ? status : file.slice(at().length + 1)));
  }

  test.each([
    ["d/*.toml", ["d/A.toml", "d/b.toml"]],
    ["d/[a-c].tom?", ["d/b.toml"]],
    ["d/[!b].toml", ["d/A.toml"]],
    ["*/x/*.toml", ["d/x/c.toml"]],
    ["d/**/*.toml", ["d/A.toml", "d/b.toml", "d/x/c.toml", "d/x/y/d.toml"]],
    ["*.toml", ["top.toml"]],
    ["none/*.toml", ["missing"]],
  ])("%s reads %j", async (pattern, files) => {
    expect(await filesRead(pattern)).toEqual(files);
  });

  test("a path that exists as written wins, also as a part of a pattern", async () => {
    expect(await filesRead("d/[b].toml", { "d/[b].toml": "" })).toEqual(["d/[b].toml"]);
    expect(await filesRead("[d]/*.toml", { "[d]/e.toml": "" })).toEqual(["[d]/e.toml"]);
  });

  test("is watched, in folders that come later too", async () => {
    const { app, at } = await load(
      { "main.toml": 'a = 0\nincludes = ["d/**/*.toml"]' },
      { watch: true },
    );
    for (const [a, file] of [
      [1, "d/a.toml"],
      [2, "d/b.toml"],
      [3, "d/b.toml"],
      [4, "d/x/a.toml"],
      [5, "d/x/b.toml"],
    ]) {
      writeFiles(at(), { [file]: `a = ${a}` });
      await expect.poll(() => app.get("a")).toBe(a);
    }
    fs.rmSync(at("d/x"), { recursive: true });
    await expect.poll(() => app.get("a")).toBe(3);
  });
});

describe("directories", () => {
  test.each(["linux", "darwin"])(
    "on %s with no home, a named file loads and a directory is an error",
    async (platform) => {
      const script = `
      import os from "node:os";
      import { syncBuiltinESMExports } from "node:module";
      os.homedir = () => { throw new Error("uv_os_homedir returned ENOENT"); };
      syncBuiltinESMExports();
      Object.defineProperty(process, "platform", { value: "${platform}" });
      const { prepare } = await import("appcore/node");
      const application = { name: "shop" };
      const app = await prepare({ application, configFile: "a.toml" });
      console.log(app.get("a"), (await prepare({ application }).catch((error) => error)).code);`;
      const { stdout } = await startScript(script, { files: { "a.toml": "a = 1" } }).exited;
      expect(stdout).toBe("1 APPCORE_NO_HOME\n");
    },
  );

  test("a relative XDG variable is ignored", async () => {
    const at = tempFolder({ ".config/shop/general.toml": "a = 1" });
    vi.stubEnv("HOME", at()).stubEnv("XDG_CONFIG_HOME", "rel").stubEnv("XDG_CACHE_HOME", at("c"));
    onTestFinished(() => void vi.unstubAllEnvs());
    const app = await prepared({ application: { name: "shop" } });
    expect([app.get("a"), app.directories.cache]).toEqual([1, at("c/shop")]);
  });

  test.each([
    ["is copied", undefined, "a = 1"],
    ["does not overwrite a file that came meanwhile", "a = 2", "a = 2"],
  ])("with no hard links the template %s", async (_, rival, content) => {
    const at = tempFolder({ "data/configuration/general.toml": "a = 1" });
    const link = vi.spyOn(fs, "linkSync").mockImplementation((_draft, target) => {
      if (rival) fs.writeFileSync(target, rival);
      throw Object.assign(new Error("no links"), { code: "EPERM" });
    });
    onTestFinished(() => link.mockRestore());
    await prepared({ dataDirectory: at("data"), directories: { config: at("config") } });
    expect([link.mock.calls.length, fs.readdirSync(at("config"))]).toEqual([1, ["general.toml"]]);
    expect(fs.readFileSync(at("config/general.toml"), "utf8")).toBe(content);
  });
});

describe.each(["linux", "darwin"])("a named pipe, read as on %s,", (platform) => {
  function pipe() {
    const file = tempFolder()("pipe");
    execFileSync("mkfifo", [file]);
    const spy = vi.spyOn(process, "platform", "get").mockReturnValue(platform);
    onTestFinished(() => spy.mockRestore());
    return file;
  }

  test("waits for its writer, and is read once", async () => {
    const configFile = pipe();
    const [app] = await Promise.all([
      prepared({ configFile }),
      fs.promises.writeFile(configFile, "a = 1"),
    ]);
    expect([await app.reload(), app.get("a")]).toEqual([true, 1]);
  });

  test("with no writer ends at the start's deadline", async () => {
    const error = await rejectionOf(
      prepare({ configFile: pipe(), defaults: { lifecycle: { startTimeout: 20 } } }),
    );
    expect(error).toMatchObject({
      code: "APPCORE_FILE_UNREADABLE",
      message: expect.stringContaining("20 ms"),
    });
  });

  test("with no writer does not hold up a stop", async () => {
    const app = Appcore().use(configure({ configFile: pipe() }));
    await new Promise(setImmediate);
    await app.stop();
    expect([app.state, app.errors]).toEqual(["stopped", []]);
  });
});

test("SIGTERM ends a process whose .env is a pipe that gives nothing", async () => {
  const { child, printed, exited } = startScript(`
    import { execFileSync } from "node:child_process";
    import fs from "node:fs";
    import { prepare, run } from "appcore/node";
    execFileSync("mkfifo", [".env"]);
    // This opens only once the loader has the other end. It writes nothing, and stays open.
    fs.open(".env", "w", () => console.log("waiting"));
    await run(prepare({ acquirer: () => ({}), environment: true }));`);
  await printed("waiting");
  child.kill("SIGTERM");
  expect((await exited).code).toBe(0);
});

test("an acquirer keeps its files' lines when it calls the other module format's TOML acquirer", async () => {
  const { TomlConfigurationAcquirer } = createRequire(import.meta.url)("appcore/node");
  const acquirer = async (context) => ({
    ...(await new TomlConfigurationAcquirer().acquire(context)),
    b: 2,
  });
  const files = { "main.toml": 'includes = ["more.toml"]', "more.toml": "\na = 1" };
  const { app, at } = await load(files, { acquirer, watch: true });
  expect(app.explain("a").source).toEqual({ kind: "file", file: at("more.toml"), line: 2 });
  writeFiles(at(), { "more.toml": "a = 3" });
  await expect.poll(() => app.get("a")).toBe(3);
});
