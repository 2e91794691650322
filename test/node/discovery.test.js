import fs from "node:fs";
import { expect, test } from "vitest";
import { tempFolder, tempProject } from "../support/folders.js";
import { prepared } from "../support/loading.js";
import { startNode } from "../support/processes.js";

const SCRIPT = `
  if (process.env.PLATFORM) Object.defineProperty(process, "platform", { value: process.env.PLATFORM });
  const app = await prepare().catch((error) => ({ options: error.code }));
  console.log(JSON.stringify({ options: app.options, directories: app.directories }));`;

const project = (files) =>
  tempProject({
    "package.json": '\ufeff{ "name": "shop" }',
    "bin/main.mjs": `import { prepare } from "appcore/node";${SCRIPT}`,
    ...files,
  });

async function discover(at, env, cwd) {
  const { stdout } = await startNode([at("bin/main.mjs")], {
    env: { HOME: at("home"), ...env },
    cwd,
  }).exited;
  return JSON.parse(stdout);
}

test.each([
  ["linux", {}, "home/.config/shop", "home/.local/state/shop"],
  ["linux", { XDG_CONFIG_HOME: "c", XDG_STATE_HOME: "s" }, "c/shop", "s/shop"],
  ["darwin", {}, "home/Library/Application Support/shop", "home/Library/Application Support/shop"],
  ["win32", { APPDATA: "Roaming", LOCALAPPDATA: "Local" }, "Roaming/shop", "Local/shop/State"],
])("on %s with %j, general.toml is in %s", async (platform, variables, config, state) => {
  const at = project({ [`${config}/general.toml`]: "found = true" });
  const env = Object.fromEntries(Object.entries(variables).map(([name, path]) => [name, at(path)]));
  expect(await discover(at, { ...env, PLATFORM: platform })).toMatchObject({
    options: { found: true },
    directories: { config: at(config), state: at(state) },
  });
});

test("processes that start together all read a whole copy of the template", async () => {
  const template = `${"# padding\n".repeat(200_000)}end = true\n`;
  const at = project({ "data/configuration/general.toml": template });
  const results = await Promise.all([1, 2, 3, 4].map(() => discover(at)));
  expect(results.map(({ options }) => options)).toEqual(Array(4).fill({ end: true }));
  expect(fs.readdirSync(at("home/.config/shop"))).toEqual(["general.toml"]);
  expect(fs.statSync(at("home/.config/shop/general.toml")).mode & 0o777).toBe(0o600);
});

test("the template never overwrites, and is read in place where it cannot be copied", async () => {
  const at = tempFolder({
    "data/configuration/general.toml": 'from = "template"',
    "mine/general.toml": "",
    file: "",
  });
  const from = async (config) =>
    (await prepared({ dataDirectory: at("data"), directories: { config } })).explain("from");
  expect((await from(at("mine"))).value).toBeUndefined();
  expect((await from(at("file/config"))).source.file).toBe(at("data/configuration/general.toml"));
});

test("with no file and no template, the configuration is empty and nothing is created", async () => {
  const at = project();
  expect((await discover(at)).options).toEqual({});
  expect(fs.existsSync(at("home"))).toBe(false);
});

test("without a name beside the script, the working directory's is used, or it is an error", async () => {
  const at = project({ "package.json": "{}", "other/package.json": '{ "name": "other" }' });
  expect((await discover(at, {}, at("other"))).directories.config).toBe(at("home/.config/other"));
  expect((await discover(at)).options).toBe("APPCORE_NO_APPLICATION_NAME");
});
