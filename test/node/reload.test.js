import fs from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { deferred, sleep } from "../support/apps.js";
import { tempFolder, writeFiles } from "../support/folders.js";
import { load, prepared } from "../support/loading.js";
import { startScript } from "../support/processes.js";

function errorsOf(app) {
  const errors = [];
  app.on("config:error", (error) => errors.push(error));
  return errors;
}

describe("reload()", () => {
  test("is one change, in which what did not change keeps its identity", async () => {
    const same = "[same]\nday = 2020-01-01\nlist = [{ a = 1 }]";
    const { app, at } = await load({ "main.toml": `a = 1\nb = 1\n${same}` });
    const [before, seen] = [app.get("same"), []];
    app.watch([], ({ a, b }) => seen.push([a, b, app.explain("a").source.line]));
    expect(await app.reload()).toBe(true);
    writeFiles(at(), { "main.toml": `\na = 2\n${same}` });
    await app.reload();
    expect(seen).toEqual([[2, undefined, 2]]);
    expect(app.get("same")).toBe(before);
  });

  test("announces a change of NODE_ENV, alone or together with other changes", async () => {
    const environment = { NODE_ENV: "qa" };
    const { app, at } = await load({ "main.toml": "a = 1" }, { environment });
    const seen = [];
    app.watch("env", (env, previous) => seen.push(`${previous} to ${env}`));
    app.watch(({ a, env }) => seen.push([a, env]));
    environment.NODE_ENV = "staging";
    await app.reload();
    environment.NODE_ENV = "production";
    writeFiles(at(), { "main.toml": "a = 2" });
    await app.reload();
    expect(seen).toEqual([
      "qa to staging",
      [1, "staging"],
      "staging to production",
      [2, "production"],
    ]);
  });

  test("keeps what the program wrote, and only that", async () => {
    const file = (n) =>
      `same = ${n}\ngone = ${n}\nedited = ${n}\nlist = [{ a = ${n}, b = ${n} }]\n[db]\nhost = ${n}\nport = ${n}\n[log]\nlevel = ${n}\n`;
    const { app, at } = await load({ "main.toml": `old = 1\n${file(1)}` });
    app
      .set("same", 1)
      .unset("gone")
      .set({ db: { host: "mine" } })
      .reset("log", { mine: true })
      .set("list.0.a", "mine");
    app
      .update((draft) => void (draft.edited = "mine"))
      .defaults({ old: "fallback", fresh: "fallback" });
    writeFiles(at(), { "main.toml": `fresh = 2\n${file(2)}` });
    await app.reload();
    expect(app.options).toStrictEqual({
      same: 1,
      edited: "mine",
      list: [{ a: "mine", b: 2 }],
      db: { host: "mine", port: 2 },
      log: { mine: true },
      old: "fallback",
      fresh: 2,
    });
  });

  test("forgets a write that the program took back", async () => {
    const { app, at } = await load({ "main.toml": "db.port = 1" });
    app.set("db.pool.size", 1).unset("db.pool.size");
    writeFiles(at(), { "main.toml": 'db = "url"' });
    await app.reload();
    expect(app.get("db")).toBe("url");
  });

  test.each([
    ["a = ", "APPCORE_INVALID_TOML"],
    ['a = "text"\nb = 2', "APPCORE_INVALID_CONFIG"],
    ["", "APPCORE_FILE_EMPTY"],
  ])("refuses %j, and keeps the last good config", async (text, code) => {
    const { app, at } = await load(
      { "main.toml": "a = 1" },
      { schema: z.looseObject({ a: z.number() }) },
    );
    const [before, errors] = [app.options, errorsOf(app)];
    writeFiles(at(), { "main.toml": text });
    expect(await app.reload()).toBe(false);
    expect(app.options).toBe(before);
    expect([errors.map((error) => error.code), app.errors]).toEqual([[code], []]);
  });

  test("asked for during a load, reads the files again afterwards", async () => {
    let gate;
    const { app, at } = await load(
      { "main.toml": "a = 1" },
      { configEdits: [() => gate?.promise] },
    );
    gate = deferred();
    const first = app.reload();
    await sleep();
    writeFiles(at(), { "main.toml": "a = 2" });
    const second = app.reload();
    gate.resolve();
    expect([await first, await second, app.get("a")]).toEqual([true, true, 2]);
    await app.stop();
    expect(await app.reload()).toBe(false);
  });
});

describe("watch", () => {
  const watching = (files) => load(files, { watch: true });

  test("follows repeated saves by rename, and recovers from a bad one", async () => {
    const { app, at } = await watching({ "main.toml": "a = 0" });
    const errors = errorsOf(app);
    const save = (text) => (
      fs.writeFileSync(at("tmp"), text),
      fs.renameSync(at("tmp"), at("main.toml"))
    );
    for (const a of [1, 2, 3]) {
      save(`a = ${a}`);
      await expect.poll(() => app.get("a")).toBe(a);
    }
    save("a = ");
    await expect.poll(() => errors.length).toBe(1);
    save("a = 4");
    await expect.poll(() => app.get("a")).toBe(4);
  });

  test("notices includes that appear, change and go, in folders that do too", async () => {
    const { app, at } = await watching({
      "main.toml": 'a = 0\nincludes = ["x/y/local.toml", "conf.d"]',
    });
    const steps = [
      [() => writeFiles(at(), { "x/y/local.toml": "a = 1" }), 1],
      [() => writeFiles(at(), { "conf.d/a.toml": "a = 2" }), 2],
      [() => writeFiles(at(), { "conf.d/b.toml": "a = 3" }), 3],
      [
        () => (
          fs.rmSync(at("conf.d"), { recursive: true }),
          writeFiles(at(), { "conf.d/a.toml": "a = 4" })
        ),
        4,
      ],
      [() => writeFiles(at(), { "conf.d/a.toml": "a = 5" }), 5],
      [() => fs.rmSync(at("conf.d/a.toml")), 1],
      [() => writeFiles(at(), { "x/y/local.toml": "# Nothing" }), 0],
    ];
    for (const [change, a] of steps) {
      change();
      await expect.poll(() => app.get("a")).toBe(a);
    }
  });

  test("notices the repair of an include that a failed reload brought in", async () => {
    const { app, at } = await watching({ "main.toml": "a = 0", "other/new.toml": "a = " });
    const errors = errorsOf(app);
    writeFiles(at(), { "main.toml": 'includes = ["other/new.toml"]' });
    await expect.poll(() => errors.length).toBe(1);
    writeFiles(at(), { "other/new.toml": "a = 1" });
    await expect.poll(() => app.get("a")).toBe(1);
  });

  test("follows the link swaps of a Kubernetes ConfigMap", async () => {
    const at = tempFolder();
    const publish = (a) => {
      writeFiles(at(), { [`..v${a}/main.toml`]: `a = ${a}` });
      fs.symlinkSync(`..v${a}`, at("..data_tmp"));
      fs.renameSync(at("..data_tmp"), at("..data"));
      if (a % 2) fs.rmSync(at(`..v${a - 1}`), { recursive: true });
    };
    publish(0);
    fs.symlinkSync("..data/main.toml", at("main.toml"));
    const app = await prepared({ configFile: at("main.toml"), watch: true });
    for (const a of [1, 2, 3, 4]) {
      publish(a);
      await expect.poll(() => app.get("a")).toBe(a);
    }
  });

  test("does not apply a file caught empty, and says so only if it stays empty", async () => {
    const { app, at } = await watching({ "main.toml": "a = 1" });
    const [seen, errors] = [vi.fn(), errorsOf(app)];
    app.watch("a", seen);
    fs.truncateSync(at("main.toml"));
    await sleep(300);
    writeFiles(at(), { "main.toml": "a = 2" });
    await expect.poll(() => app.get("a")).toBe(2);
    fs.truncateSync(at("main.toml"));
    await expect.poll(() => errors).toMatchObject([{ code: "APPCORE_FILE_EMPTY" }]);
    expect(seen.mock.calls).toEqual([[2, 1]]);
  });

  test("covers .env, warns when nobody listens, and ends with the app", async () => {
    const script = startScript(
      `import { prepare } from "appcore/node";
       const app = await prepare({ configFile: "a.toml", watch: true, environment: true, envPrefix: "S" });
       app.watch("a", (a) => (console.log("now", a), app.stop()));
       console.log("watching");`,
      { files: { "a.toml": "a = 0", ".env": "S_A=1" } },
    );
    await script.printed("watching");
    writeFiles(script.at(), { ".env": "S_A=x" });
    await script.printed(/Warning: The configuration was not reloaded.*\n.*S_A/);
    writeFiles(script.at(), { ".env": "S_A=2" });
    expect(await script.exited).toMatchObject({ code: 0, stdout: "watching\nnow 2\n" });
  });
});
