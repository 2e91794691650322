import fs from "node:fs";
import { pathToFileURL } from "node:url";
import { defineService } from "appcore";
import { prepare } from "appcore/node";
import * as v from "valibot";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { z as z3 } from "zod-3";
import { rejectionOf } from "../support/apps.js";
import { tempFolder, writeFiles } from "../support/folders.js";
import { load, prepared, refusal } from "../support/loading.js";
import { startScript } from "../support/processes.js";
import { given, optionsOf } from "../support/variables.js";

test("a variable that can mean both dbUrl and db.url is refused", async () => {
  const error = await rejectionOf(
    prepare(given({ db: { url: "" }, dbUrl: "" }, { S_DB_URL: "b" })),
  );
  expect(error.message).toContain("S_DB_URL: It could mean db.url or dbUrl. Write __");
});

describe("an entry of a record's default", () => {
  const limits = { free_tier: 1, pro: 2 };

  test.each([
    ["Zod 4", z.object({ limits: z.record(z.string(), z.any()).default(limits) })],
    ["Zod 3", z3.object({ limits: z3.record(z3.any()).default(limits) })],
    ["Valibot", v.object({ limits: v.optional(v.record(v.string(), v.any()), limits) })],
  ])("gives a variable its spelling and type in %s", async (_, schema) => {
    const environment = { S_LIMITS__FREE_TIER: "8", S_LIMITS_PRO: "9" };
    expect(await optionsOf({}, environment, { schema })).toEqual({
      limits: { free_tier: 8, pro: 9 },
    });
  });

  test("does so in a service's schema", async () => {
    const config = z.object({ limits: z.record(z.string(), z.number()).default(limits) });
    const api = defineService({ name: "api", config, start: ({ config }) => config });
    const app = await prepared(given({}, { S_API_LIMITS_FREE_TIER: "8" }, { plugins: [api] }));
    expect(await api.ready(app)).toEqual({ limits: { free_tier: 8, pro: 2 } });
  });
});

describe("a ${file:…} whose file is missing", () => {
  const MAIL = '[mail]\nenabled = false\nword = "${file:word}"';
  const mail = defineService({ name: "mail", optional: true, start: ({ config }) => config });

  test.each([
    ["a later file", { "more.toml": 'a = "b"' }, {}],
    ["a variable", {}, { envPrefix: "S", environment: { S_A: "b" } }],
    ["an override", {}, { overrides: ["a=b"] }],
  ])("fails no load if %s replaces it", async (_, files, options) => {
    const main = 'includes = ["more.toml"]\na = "${file:none}"';
    expect((await load({ "main.toml": main, ...files }, options)).app.get("a")).toBe("b");
  });

  test("keeps a service that is off from being switched on, until the file is there", async () => {
    const { app, at } = await load({ "main.toml": MAIL }, { plugins: [mail], watch: true });
    expect(() => app.set("mail.enabled", true)).toThrow(`${at("word")}: No such file`);
    writeFiles(at(), { word: "sesame" });
    await expect.poll(() => app.get("mail.word")).toBe("sesame");
    app.set("mail.enabled", true);
    expect(app.get("mail.enabled")).toBe(true);
  });

  test.each([
    ["an acquirer", { acquirer: async ({ readToml }) => ({ b: (await readToml()).a }) }],
    ["an edit", { configEdits: [({ a }) => ({ b: a })] }],
  ])("fails the load if %s moves it to another key", async (_, options) => {
    const { error } = await refusal({ "main.toml": 'a = "${file:none}"' }, options);
    expect(error.code).toBe("APPCORE_FILE_NOT_FOUND");
  });
});

test("a file URL in files is no template", async () => {
  const file = tempFolder({ "{b}/more.toml": "a = 1" })("{b}/more.toml");
  const { app } = await load({ "main.toml": "" }, { files: [pathToFileURL(file)] });
  expect(app.get("a")).toBe(1);
});

test("the $schema of a JSON file is no setting", async () => {
  const configFile = tempFolder({ "a.json": '{ "$schema": "s.json", "a": 1 }' })("a.json");
  const app = await prepared({ configFile, schema: z.strictObject({ a: z.int() }) });
  expect(app.options).toEqual({ a: 1 });
});

test("a .env of any size leaves the process able to reload it and to spawn", async () => {
  const lines = Array.from({ length: 5000 }, (_, index) => `V${index}=old`);
  const { stdout } = await startScript(
    `import { writeFileSync } from "node:fs";
     import { prepare } from "appcore/node";
     const app = await prepare({ acquirer: () => ({}), environment: true });
     console.log(Math.max(...Object.values(process.env).map(({ length }) => length)) < 32767);
     writeFileSync(".env", "V4999=new");
     await app.reload();
     console.log(process.env.V4998, process.env.V4999);`,
    { files: { ".env": lines.join("\n") } },
  ).exited;
  expect(stdout).toBe("true\nundefined new\n");
});

describe("save", () => {
  test("spells a key as the schema does, whatever the value's type", async () => {
    const schema = z.object({ pageSize: z.int().optional() });
    const { app, at } = await load({ "main.toml": "" }, { schema });
    await app.save("page-size", 3);
    expect(fs.readFileSync(at("main.toml"), "utf8")).toBe("pageSize = 3\n");
  });

  test("keeps a ${file:…} whose text the program gives back unchanged", async () => {
    const text = '[db]\nwords = ["${file:word}"]\nport = 1\n';
    const { app, at } = await load({ "main.toml": text, word: "sesame" });
    await app.save("db", { ...app.get("db"), port: 2 });
    expect(fs.readFileSync(at("main.toml"), "utf8")).toBe(text.replace("1", "2"));
    await app.save("db.words.0", "other");
    expect(app.get("db.words")).toEqual(["other"]);
  });

  test("can add an include", async () => {
    const { app } = await load({ "main.toml": "a = 1", "more.toml": "a = 2" });
    await app.save("includes", "more.toml");
    expect(app.get("a")).toBe(2);
  });

  test.each([
    ["goes on if that group has no rights of its own", 0o644, "a = 2"],
    ["is refused if that group has rights of its own", 0o640, "a = 1"],
  ])("to a file whose group it cannot keep %s", async (_, mode, text) => {
    const { app, at } = await load({ "main.toml": "a = 1" });
    fs.chmodSync(at("main.toml"), mode);
    // Only root can set up such a file, and root may keep any group.
    const { uid, gid } = fs.statSync(at("main.toml"));
    vi.spyOn(fs, "fstatSync").mockReturnValue({ uid, gid: gid + 1 });
    vi.spyOn(fs, "fchownSync").mockImplementation(() => {
      throw Object.assign(new Error("refused"), { code: "EPERM", syscall: "fchown" });
    });
    onTestFinished(() => void vi.restoreAllMocks());
    await Promise.allSettled([app.save("a", 2)]);
    expect(fs.readFileSync(at("main.toml"), "utf8")).toBe(text);
  });
});
