import { expect, test } from "vitest";
import { tempFolder, tempProject } from "../support/folders.js";
import { startNode } from "../support/processes.js";

const MAIN = `import { prepare } from "appcore/node";
  const app = await prepare();
  console.log(JSON.stringify([app.get("from"), app.provideDataLocation(), app.provideDataLocation()]));`;

/** Starts a program as pm2 does: Node is given pm2's script, which finds the program in a variable. */
async function underPm2(homeFiles, manifest = '{ "name": "shop" }') {
  const pm2 = tempFolder({
    "package.json": '{ "name": "pm2" }',
    "lib/container.js": 'import(require("node:url").pathToFileURL(process.env.pm_exec_path));',
  });
  const [home, at] = [
    tempFolder(homeFiles),
    tempProject({ "package.json": manifest, "main.mjs": MAIN }),
  ];
  const folders = { XDG_CONFIG_HOME: home("config"), XDG_DATA_HOME: home("data") };
  const env = { ...folders, pm_exec_path: at("main.mjs") };
  const { stdout, stderr } = await startNode([pm2("lib/container.js")], { env }).exited;
  const [from, data] = JSON.parse(stdout);
  return { home, from, data, stderr };
}

const OLD = { "config/pm2/general.toml": 'from = "old"', "data/pm2/count": "1" };

test("under pm2 an app has its own name, and prefers its own folders", async () => {
  const own = { "config/shop/general.toml": 'from = "own"', "data/shop/count": "1" };
  const { home, ...result } = await underPm2({ ...OLD, ...own });
  expect(result).toEqual({ from: "own", data: home("data/shop"), stderr: "" });
});

test("a first run under pm2 uses the app's own name", async () => {
  const { home, data, stderr } = await underPm2({});
  expect([data, stderr]).toEqual([home("data/shop"), ""]);
});

test("folders that were named after pm2 still open, with one warning each", async () => {
  const { home, from, data, stderr } = await underPm2(OLD);
  expect([from, data]).toEqual(["old", home("data/pm2")]);
  expect(stderr.match(/(?<=move it to ).*(?=\.)/g)).toEqual([
    home("config/shop"),
    home("data/shop"),
  ]);
});

test("so do they for a package with no name, and where a path has {application_name}", async () => {
  const toml = 'locations.data = "../../{application_name}-files"';
  const { home, data, stderr } = await underPm2(
    { "config/pm2/general.toml": toml, "pm2-files/count": "1" },
    "{}",
  );
  expect(data).toBe(home("pm2-files"));
  expect(stderr).toContain("Give package.json a name");
});
