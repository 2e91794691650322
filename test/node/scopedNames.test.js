import { expect, test } from "vitest";
import { tempFolder } from "../support/folders.js";
import { startScript } from "../support/processes.js";

async function start(name, home) {
  const source = `import { prepare } from "appcore/node";
    const app = await prepare();
    console.log(JSON.stringify([app.get("from"), app.provideDataLocation()]));`;
  const env = { XDG_CONFIG_HOME: home("config"), XDG_DATA_HOME: home("data") };
  const files = { "package.json": JSON.stringify({ name }) };
  const { stdout, stderr } = await startScript(source, { env, files }).exited;
  return [...JSON.parse(stdout), stderr];
}

const FORMER = { "config/server/general.toml": 'from = "former"', "data/server/count": "1" };

test("packages that differ only in their scope have folders of their own", async () => {
  const home = tempFolder({ "config/@acme+server/general.toml": 'from = "acme"' });
  expect(await start("@acme/server", home)).toEqual(["acme", home("data/@acme+server"), ""]);
  expect(await start("@other/server", home)).toEqual([null, home("data/@other+server"), ""]);
});

test("folders under the name without the scope still open, with one warning each", async () => {
  const home = tempFolder(FORMER);
  const [from, data, stderr] = await start("@acme/server", home);
  expect([from, data]).toEqual(["former", home("data/server")]);
  expect(stderr.match(/(?<=move it to ).*(?=\.)/g)).toEqual([
    home("config/@acme+server"),
    home("data/@acme+server"),
  ]);
});

test("a folder under the full name wins over a former one", async () => {
  const home = tempFolder({ ...FORMER, "config/@acme+server/general.toml": 'from = "acme"' });
  expect((await start("@acme/server", home))[0]).toBe("acme");
});

test("a pattern with {application_name} still matches files under the former name", async () => {
  const home = tempFolder({
    "config/@acme+server/general.toml": 'includes = ["{application_name}.d/*.toml"]',
    "config/@acme+server/server.d/a.toml": 'from = "pattern"',
  });
  expect((await start("@acme/server", home))[0]).toBe("pattern");
});
