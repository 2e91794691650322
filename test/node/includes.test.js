import fs from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { prepare, TomlConfigurationAcquirer } from "appcore/node";
import { expect, test } from "vitest";
import { rejectionOf } from "../support/apps.js";
import { tempFolder } from "../support/folders.js";
import { load, prepared, refusal } from "../support/loading.js";

test("includes merge deeply and in order, nest, and are relative to the file that names them", async () => {
  const { app, at } = await load({
    "main.toml":
      'db = { host = "main", port = 1, tags = [1, 2] }\n[includes]\nspecs = ["sub/a.toml", "none.toml", "b.toml"]',
    "sub/a.toml": 'includes = ["inner.toml"]\ndb = { host = "a", user = "a", pool = "a" }',
    "sub/inner.toml": 'db = { user = "inner", pool = "inner" }',
    "b.toml": 'db = { pool = "b", tags = [3] }',
  });
  expect(app.get("db")).toEqual({ host: "a", port: 1, user: "inner", pool: "b", tags: [3] });
  expect(app.sources).toEqual([
    { file: at("main.toml"), status: "loaded" },
    { file: at("sub/a.toml"), status: "loaded" },
    { file: at("sub/inner.toml"), status: "loaded" },
    { file: at("none.toml"), status: "missing" },
    { file: at("b.toml"), status: "loaded" },
  ]);
});

test("a folder means its visible TOML files, alphabetically", async () => {
  const names = ["10.toml", "9.toml", "a.toml", "B.toml", "z.toml", "é.toml"];
  const { app, at } = await load({
    "main.toml": 'includes = ["conf.d"]',
    ...Object.fromEntries(names.toReversed().map((name) => [`conf.d/${name}`, `last = "${name}"`])),
    "conf.d/.hidden.toml": "bad",
    "conf.d/a.toml~": "bad",
    "conf.d/folder.toml/inner.toml": "bad",
  });
  expect(app.sources.slice(1).map(({ file }) => file)).toEqual(
    names.map((name) => at("conf.d", name)),
  );
  expect(app.get("last")).toBe("é.toml");
});

test("a file included twice applies at its later place, and is read once", async () => {
  const { app } = await load({
    "main.toml": 'includes = ["a.toml", "b.toml"]',
    "a.toml": 'includes = ["shared.toml"]',
    "b.toml": 'includes = ["shared.toml"]\nvalue = "b"',
    "shared.toml": 'value = "shared"',
  });
  expect([app.get("value"), app.sources.length]).toEqual(["shared", 4]);
});

test("every variable is filled in, in includes and locations", async () => {
  const at = tempFolder();
  const directories = { config: at("c"), data: at("d"), cache: at("k"), state: at("s") };
  const specs = ["user_configuration", "user_data", "user_cache", "user_state", "user_home"].map(
    (name) => `{${name}}/1`,
  );
  const text = `env = "qa"
    includes = ${JSON.stringify([...specs, "~/{application_name}-{env}"])}
    locations = { data = "{user_home}/Documents/{application_name}", cache = "beside" }`;
  const { app, at: folder } = await load(
    { "main.toml": text },
    { directories, application: { name: "@acme/shop" } },
  );

  const expected = [...Object.values(directories), homedir()].map((path) => join(path, "1"));
  expect(app.sources.slice(1).map(({ file }) => file)).toEqual([
    ...expected,
    join(homedir(), "@acme+shop-qa"),
  ]);
  expect(app.provideDataLocation("a", "b")).toBe(join(homedir(), "Documents/@acme+shop/a/b"));
  expect([app.provideCacheLocation(), app.provideStateLocation("x")]).toEqual([
    folder("beside"),
    at("s/x"),
  ]);
  expect([app.directories, fs.readdirSync(at())]).toEqual([directories, []]);
});

test("an unknown variable in locations is refused while loading", async () => {
  const { error } = await refusal({ "main.toml": '[locations]\ndata = "{home}"' });
  expect(error).toMatchObject({ code: "APPCORE_UNKNOWN_VARIABLE", line: 2 });
});

test("an error in an include says who included it", async () => {
  const { at, error } = await refusal({
    "main.toml": '\nincludes = ["d"]',
    "d/bad.toml": "[application",
  });
  expect(error).toMatchObject({ code: "APPCORE_INVALID_TOML", file: at("d/bad.toml"), line: 1 });
  expect(error.message).toContain(`Included from ${at("main.toml")}:2:13`);
});

test("a cycle shows its chain, through a link too, and an unreadable include is an error", async () => {
  const at = tempFolder({
    "a.toml": 'includes = ["b.toml"]',
    "b.toml": 'includes = ["link.toml"]',
  });
  const attempt = () => rejectionOf(prepare({ configFile: at("a.toml") }));
  fs.symlinkSync(at("a.toml"), at("link.toml"));
  const error = await attempt();
  expect(error).toMatchObject({ code: "APPCORE_INCLUDE_CYCLE", file: at("b.toml"), line: 1 });
  expect(error.message).toContain(
    ["a.toml", "b.toml", "link.toml"].map((name) => at(name)).join(" -> "),
  );

  fs.rmSync(at("link.toml"));
  fs.symlinkSync(at("link.toml"), at("link.toml"));
  expect(await attempt()).toMatchObject({ code: "APPCORE_FILE_UNREADABLE", file: at("link.toml") });
});

test("the names of the main file and of the includes key can be changed", async () => {
  const at = tempFolder({ "shop.toml": 'imports = ["a.toml"]\nincludes = 1', "a.toml": "a = 1" });
  const acquirer = new TomlConfigurationAcquirer({
    mainFilename: "shop.toml",
    includesName: "imports",
  });
  expect((await prepared({ acquirer, directories: { config: at() } })).get("a")).toBe(1);
});

/** Each level has two files, and both include both of the next: 2^levels paths to the last. */
function ladder(levels) {
  const files = {};
  for (let level = 0; level <= levels; level++) {
    const text =
      level < levels ? `includes = ["${level + 1}a.toml", "${level + 1}b.toml"]` : "end = true";
    for (const name of level ? [`${level}a`, `${level}b`] : ["main"]) files[`${name}.toml`] = text;
  }
  return files;
}

test("includes may nest as deep as the limit of files allows, however many paths lead there", async () => {
  expect((await load(ladder(499))).app.get("end")).toBe(true);
  expect((await refusal(ladder(500))).error.code).toBe("APPCORE_INCLUDE_LIMIT");
});

test("1,000 files load, and one more does not", async () => {
  const files = { "main.toml": 'includes = ["d"]' };
  for (let index = 1; index < 1000; index++) files[`d/${index}.toml`] = `k${index} = 1`;
  expect((await load(files)).app.sources).toHaveLength(1000);
  expect((await refusal({ ...files, "d/0.toml": "" })).error.message).toContain("1,000 files");
});
