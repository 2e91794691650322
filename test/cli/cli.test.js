import fs from "node:fs";
import { join } from "node:path";
import { parse } from "smol-toml";
import { expect, test } from "vitest";
import { ROOT, tempProject } from "../support/folders.js";
import { startNode } from "../support/processes.js";

const FILES = {
  "main.toml":
    'includes = ["more.toml", "none.toml"]\n[db]\nport = 1\npassword = "sesame"\nurl = "pg://u:tahini@h"',
  "more.toml": '[db]\nport = 2\npassword = "poppy"',
};

function start(args, { files = FILES, env } = {}) {
  const at = tempProject(files, ["zod"]);
  const command = [join(ROOT, "dist/esm/cli.js"), ...args.split(" ").filter(Boolean)];
  return { at, ...startNode(command, { cwd: at(), env: { HOME: at("home"), ...env } }) };
}

async function appcore(args, options) {
  const { at, exited } = start(args, options);
  return { at, ...(await exited) };
}

test("config prints the merged result, masked, as TOML or JSON", async () => {
  const db = { port: 2, password: "********", url: "pg://u:********@h" };
  expect(parse((await appcore("config --file main.toml")).stdout)).toEqual({
    includes: ["more.toml", "none.toml"],
    db,
  });
  expect(JSON.parse((await appcore("config db --json --file main.toml")).stdout)).toEqual(db);
  expect((await appcore("config db.password --file main.toml")).stdout).toBe('"********"\n');
  expect((await appcore("config db.password --file main.toml --show-secrets")).stdout).toBe(
    '"poppy"\n',
  );
});

test("what config prints reads back to the same values, and cannot steer a terminal", async () => {
  const text =
    'big = 9007199254740993\nzero = -0.0\nday = 2024-02-29\nodd = [inf, { "a.b" = "\\u001b[2J\\u009b" }]\n[[t]]\n[[t]]\na = 1e30';
  const { stdout } = await appcore("config --file a.toml", { files: { "a.toml": text } });
  const read = (toml) => parse(toml, { integersAsBigInt: "asNeeded" });
  expect(read(stdout)).toStrictEqual(read(text));
  expect(stdout).toMatch(/^[ -~\n]+$/);
});

test("explain shows the source and all that it overrode", async () => {
  const files = { ...FILES, ".env": "SHOP_DB__PORT=3" };
  const { at, stdout } = await appcore(
    "explain db.port --file main.toml --env-prefix SHOP --dotenv",
    { files },
  );
  expect(stdout.split("\n")).toEqual([
    "db.port = 3",
    `  from variable SHOP_DB__PORT, ${at(".env")}:1`,
    `  overrides 2 from ${at("more.toml")}:2`,
    `  overrides 1 from ${at("main.toml")}:3`,
    "",
  ]);
  expect((await appcore("explain db --file main.toml")).stdout).not.toMatch(/sesame|poppy|tahini/);
});

test("check lists the files read and skipped", async () => {
  const { at, code, stdout } = await appcore("check --file main.toml");
  expect(code).toBe(0);
  expect(stdout).toContain(`read     ${at("more.toml")}\nskipped  ${at("none.toml")} (missing)\n`);
});

test("check lists .env when it is asked for", async () => {
  const files = { ...FILES, ".env": "A=1" };
  const { at, stdout } = await appcore("check --file main.toml --dotenv", { files });
  expect(stdout).toContain(`read     ${at(".env")}\n`);
});

test("check lists every problem, in several files and against a schema", async () => {
  const files = {
    "main.toml":
      'includes = ["a.toml", "b.toml"]\nport = "x"\nlocations = { data = "{x}", cache = "{y}" }',
    "a.toml": "a = True",
    "b.toml": "[b",
    "schema.mjs":
      'import { z } from "zod"; export default z.object({ port: z.number(), host: z.string() });',
  };
  const { code, stdout, stderr } = await appcore("check --file main.toml --schema schema.mjs", {
    files,
  });
  expect([code, stdout.match(/^read/gm).length]).toEqual([1, 3]);
  for (const part of ["a.toml:1:5", "b.toml:1:2", "main.toml:2)", "- host", "{x}", "{y}"])
    expect(stderr).toContain(part);
});

test("--app finds the application's file, and its template is read without being copied", async () => {
  const files = {
    "package.json": '{ "name": "shop" }',
    "data/configuration/general.toml": "a = 1",
  };
  const { at, stdout } = await appcore("config --app shop", { files });
  expect([stdout, fs.existsSync(at("home"))]).toEqual(["a = 1\n", false]);
  const other = { ...files, "home/.config/other/general.toml": "b = 2" };
  expect((await appcore("config --app other", { files: other })).stdout).toBe("b = 2\n");
  const dirs = await appcore("dirs --app shop");
  expect(dirs.stdout).toContain(`config  ${dirs.at("home/.config/shop")}\n`);
});

test.each([
  ["--help", 0, /^Usage: appcore/],
  ["--version", 0, /^\d+\.\d+\.\d+\n$/],
  ["config --file none.toml", 1, /none.toml: No such file/],
  ["", 2, /No command/],
  ["confg", 2, /Did you mean config\?/],
  ["config --flie x", 2, /Did you mean --file\?/],
  ["config --file", 2, /--file/],
  ["config", 2, /--app NAME or --file FILE/],
  ["check --port 1", 2, /check does not take --port/],
  ["explain --file main.toml", 2, /appcore explain KEY/],
  ["explain db.prot --file main.toml", 2, /Did you mean db.port\?/],
  ["config a..b --file main.toml", 2, /Invalid key/],
  ["dirs --file main.toml", 2, /--app NAME/],
  ["check --file main.toml --schema none.mjs", 2, /No such module/],
  ["check --options empty.mjs", 2, /must export the options of prepare/],
  ["visualize empty.mjs", 2, /must export an app/],
  ["visualize broken.mjs", 1, /broken.mjs failed to load: boom/],
])(
  "appcore %s exits %i, with no stack trace and no colour",
  async (args, expectedCode, pattern) => {
    const files = { ...FILES, "empty.mjs": "", "broken.mjs": 'throw new Error("boom");' };
    const { code, stdout, stderr } = await appcore(args, { files });
    expect(code).toBe(expectedCode);
    expect(code ? stderr : stdout).toMatch(pattern);
    expect(stderr).not.toMatch(/^\s+at /m);
    expect(stdout + stderr).not.toContain("\x1b");
  },
);

test("a terminal gets colour, unless NO_COLOR is set", async () => {
  const files = { ...FILES, "tty.cjs": "process.stdout.isTTY = true;" };
  const env = { NODE_OPTIONS: "--require ./tty.cjs" };
  expect((await appcore("check --file main.toml", { files, env })).stdout).toContain(
    "\x1b[32mread",
  );
  expect(
    (await appcore("check --file main.toml", { files, env: { ...env, NO_COLOR: "1" } })).stdout,
  ).not.toContain("\x1b");
});

test("visualize serves a module's app, through a failed start, until a signal", async () => {
  const files = {
    "app.mjs":
      'import Appcore from "appcore"; export default Appcore().use(() => { throw new Error("boom"); });',
  };
  const { child, printed, exited } = start("visualize app.mjs", { files });
  const [url] = await printed(/http:\/\/127\S+/);
  await printed("boom");
  expect((await fetch(url)).status).toBe(200);
  child.kill("SIGINT");
  expect((await exited).code).toBe(1);
});

test("visualize loads the configuration of the module's own package", async () => {
  const files = {
    "shop/package.json": '{ "name": "shop" }',
    "shop/data/configuration/general.toml": "a = 1",
    "shop/app.mjs": `import { prepare } from "appcore/node";
      const app = await prepare();
      console.log("a is", app.get("a"));
      export default app;`,
  };
  const [, value] = await start("visualize shop/app.mjs", { files }).printed(/a is (\w+)/);
  expect(value).toBe("1");
});

test("check lists warnings, and fails on them only with --strict", async () => {
  const call = (flags) =>
    appcore(`check --file main.toml --env-prefix S ${flags}`, {
      env: { S_LIFECYCLE__STOP_TIMEUOT: "3" },
    });
  const [lenient, strict] = await Promise.all([call(""), call("--strict")]);
  expect([lenient.code, strict.code]).toEqual([0, 1]);
  expect(lenient.stderr).toMatch(/^warning: .*\(variable S_LIFECYCLE__STOP_TIMEUOT\).*stopTimeout/);
  expect(lenient.stdout).toMatch(/loads, with 1 warning.\n$/);
});

test("--files, --expand and --ignore-empty read variables as the option does", async () => {
  const files = {
    ...FILES,
    pin: "1234\n",
    ".env": "NAME=pin\nS_DB__PIN_FILE=${NAME}\nS_DB__PORT=",
  };
  const flags = "--file main.toml --env-prefix S --dotenv --files --expand --ignore-empty";
  const { at, stdout } = await appcore(`explain db.pin ${flags}`, { files });
  expect(stdout).toBe(`db.pin = "********"\n  from variable S_DB__PIN_FILE, ${at("pin")}\n`);
});

test("--options sees the program's defaults, edits and services, and starts nothing", async () => {
  const files = {
    ...FILES,
    "options.mjs": `import { defineService } from "appcore";
      import { z } from "zod";
      const start = () => console.log("started");
      const web = defineService({ name: "web", config: z.object({ max_age: z.int() }), start });
      export default {
        application: { name: "shop" }, configFile: "main.toml", envPrefix: "S", watch: true,
        defaults: { web: { a: 1 } }, configEdits: [(draft) => void draft.web.a++], plugins: [web, start],
      };`,
  };
  const [config, check, dirs] = await Promise.all([
    appcore("config web --options options.mjs", { files, env: { S_WEB__MAX_AGE: "5" } }),
    appcore("check --options options.mjs", { files }),
    appcore("dirs --options options.mjs", { files }),
  ]);
  expect(config).toMatchObject({ code: 0, stdout: "a = 2\nmax_age = 5\n" });
  expect(check).toMatchObject({ code: 1, stderr: expect.stringContaining("web.max_age") });
  expect(dirs.stdout).toContain(dirs.at("home/.config/shop"));
});

test("check --strict fails when it has read no file", async () => {
  expect(await appcore("check --app absent --strict")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("No file was read."),
  });
});
