import fs from "node:fs";
import { observe } from "appcore/inspect";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { sleep } from "../support/apps.js";
import { tempFolder, writeFiles } from "../support/folders.js";
import { load, prepared } from "../support/loading.js";

test("a general.toml that was found and is deleted leaves the last good config", async () => {
  const at = tempFolder({ "general.toml": "auth = true", "data/configuration/general.toml": "" });
  const options = { directories: { config: at() }, dataDirectory: at("data"), watch: true };
  const app = await prepared({ ...options, defaults: { auth: false } });
  const errors = [];
  app.on("config:error", ({ code }) => errors.push(code));
  fs.rmSync(at("general.toml"));
  await expect.poll(() => errors).toEqual(["APPCORE_FILE_NOT_FOUND"]);
  expect(app.get("auth")).toBe(true);
  writeFiles(at(), { "general.toml": "auth = true\nback = true" });
  await expect.poll(() => app.get("back")).toBe(true);
});

test("edits arrive after a folder far above the file is swapped by renaming", async () => {
  const at = tempFolder({ "live/a/b/main.toml": "a = 0", "next/a/b/main.toml": "a = 1" });
  const app = await prepared({ configFile: at("live/a/b/main.toml"), watch: true });
  await sleep(100);
  fs.renameSync(at("live"), at("old"));
  fs.renameSync(at("next"), at("live"));
  await expect.poll(() => app.get("a")).toBe(1);
  writeFiles(at(), { "live/a/b/main.toml": "a = 2" });
  await expect.poll(() => app.get("a")).toBe(2);
});

test("edits arrive when the system has no watchers left", async () => {
  const watch = vi.spyOn(fs, "watch").mockImplementation(() => {
    throw Object.assign(new Error("System limit reached"), { code: "ENOSPC" });
  });
  onTestFinished(() => watch.mockRestore());
  const { app, at } = await load({ "main.toml": "a = 0" }, { watch: true });
  await sleep(100);
  writeFiles(at(), { "main.toml": "a = 1" });
  await expect.poll(() => app.get("a")).toBe(1);
  expect(watch).toHaveBeenCalled();
});

test("a config that does not load is one problem, until a load that changes nothing", async () => {
  const { app, at } = await load({ "main.toml": "a = 1" });
  const changes = [];
  app.on("config:error", () => {});
  observe(app, ({ type, change, problem }) => {
    if (type === "problem") changes.push(`${change} ${problem.code}`);
  });
  for (const text of ["a = ", "a = x", "a = 1"]) {
    writeFiles(at(), { "main.toml": text });
    await app.reload();
  }
  await expect
    .poll(() => changes)
    .toEqual(["begin config.refused", "update config.refused", "end config.refused"]);
});

describe("what an acquirer defers", () => {
  test("runs once: when its load is replaced or refused, or the app stops", async () => {
    const closed = [];
    let count = 0;
    function acquirer({ defer }) {
      const load = ++count;
      defer(() => closed.push(load));
      if (load === 3) throw new Error("refused");
      return { load };
    }
    const app = (await prepared({ acquirer })).on("config:error", () => {});
    expect(closed).toEqual([]);
    await app.reload();
    expect(closed).toEqual([1]);
    await app.reload();
    expect(closed).toEqual([1, 3]);
    await app.stop();
    expect(closed).toEqual([1, 3, 2]);
  });

  test("stays for a client that is opened only once", async () => {
    const close = vi.fn();
    const acquirer = vi.fn(() => ({})).mockImplementationOnce(({ defer }) => (defer(close), {}));
    const app = await prepared({ acquirer });
    await app.reload();
    expect(close).not.toHaveBeenCalled();
    await app.stop();
    expect(close).toHaveBeenCalledOnce();
  });
});
