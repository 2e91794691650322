import { execFile } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { useBrowser } from "../support/browser.js";
import { ROOT, writeFiles } from "../support/folders.js";
import { startNode } from "../support/processes.js";
import { offlineEnv } from "./npmCache.js";

const EXPORTS = {
  appcore: ["Appcore", "AppcoreError", "default", "serializeBrowserOptions"],
  "appcore/machines": ["lifecycleMachine"],
  "appcore/node": ["TomlConfigurationAcquirer", "configure", "prepare", "readiness", "run"],
  "appcore/inspect": ["inspect", "observe", "toInspectService"],
  "appcore/visualizer": ["visualize"],
  "appcore/panel": ["mountPanel"],
  "appcore/react": [
    "AppcoreProvider",
    "useApp",
    "useAppState",
    "useConfig",
    "useErrors",
    "useWaiting",
  ],
  "appcore/vue": ["provideApp", "useApp", "useAppState", "useConfig", "useErrors", "useWaiting"],
};

const openPage = useBrowser();
const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "appcore-install-")));
const env = offlineEnv(join(folder, "npm"));
afterAll(() => fs.rmSync(folder, { recursive: true, force: true }));

async function run(cwd, command, ...args) {
  try {
    return (await promisify(execFile)(command, args, { cwd, env })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

const tool = (name) => join(ROOT, "node_modules/.bin", name);

let packed;
function pack() {
  packed ??= run(ROOT, "npm", "pack", "--json", "--pack-destination", folder);
  return packed.then((json) => join(folder, JSON.parse(json)[0].filename));
}

/** A repository of the source alone, so that npm has to build it. */
async function commit() {
  const repository = join(folder, "repository");
  const filter = (path) => !/(^|[/\\])(node_modules|dist|\.git)$/.test(path.slice(ROOT.length));
  fs.cpSync(ROOT, repository, { recursive: true, filter });
  const git = (...args) =>
    run(repository, "git", "-c", "user.name=test", "-c", "user.email=test@example.test", ...args);
  await git("init");
  await git("add", ".");
  await git("commit", "-m", "Source");
  return `git+${pathToFileURL(repository).href}`;
}

describe.each([
  ["npm pack", pack],
  ["a git URL", commit],
])("installed from %s", (name, source) => {
  const project = join(folder, name);
  const write = (files) => writeFiles(project, files);

  beforeAll(async () => {
    write({
      "package.json": '{ "name": "shop", "type": "module" }',
      "shop.toml": 'db = { port = 1, password = "sesame" }',
    });
    await run(project, "npm", "install", await source());
    // The optional peers, and what the type tests use, are borrowed from the checkout.
    for (const name of [
      "react",
      "vue",
      "zod",
      "valibot",
      "vitest",
      "@types/node",
      "@types/react",
    ]) {
      fs.mkdirSync(dirname(join(project, "node_modules", name)), { recursive: true });
      fs.symlinkSync(
        join(ROOT, "node_modules", name),
        join(project, "node_modules", name),
        "junction",
      );
    }
  }, 600_000);

  test.each([
    ["import", "mjs", "await import"],
    ["require", "cjs", "require"],
  ])("every entry works through %s", async (_, extension, load) => {
    write({
      ".env": "SHOP_DB__PORT=2",
      [`entries.${extension}`]: `(async () => {
        const found = {};
        for (const [entry, names] of Object.entries(${JSON.stringify(EXPORTS)})) {
          const module = ${load}(entry);
          found[entry] = typeof module === "function" ? names.filter((name) => module[name]) : Object.keys(module).sort();
        }
        const { prepare, run } = ${load}("appcore/node");
        const options = { configFile: "shop.toml", environment: true, envPrefix: "SHOP", watch: true };
        const app = await run(prepare(options));
        console.log(JSON.stringify([found, app.get("db.port"), app.directories.config.includes("shop")]));
      })();`,
    });
    const { stdout, stderr } = await startNode([`entries.${extension}`], { cwd: project }).exited;
    expect(stderr).toBe("");
    expect(JSON.parse(stdout)).toEqual([EXPORTS, 2, true]);
  });

  test("the appcore command runs", async () => {
    const command = join(project, "node_modules/.bin/appcore");
    expect(await run(project, command, "config", "db", "--file", "shop.toml")).toBe(
      'port = 1\npassword = "********"\n',
    );
  });

  test("the visualizer's page shows the app", async () => {
    write({
      "app.js":
        'import Appcore from "appcore"; export default Appcore().use((app) => void app.wait("the database"));',
    });
    const { printed } = startNode(["node_modules/.bin/appcore", "visualize", "app.js"], {
      cwd: project,
    });
    const page = await openPage();
    await page.goto((await printed(/http:\S+/))[0]);
    await expect.poll(() => page.getByText("the database").count()).toBeGreaterThan(0);
  });

  test("a Vite build for the browser needs no Node module, and runs", async () => {
    write({
      "index.html": '<script type="module" src="./page.js"></script>',
      "page.js": `
        import Appcore from "appcore";
        import { observe } from "appcore/inspect";
        import "appcore/machines";
        import { mountPanel } from "appcore/panel";
        const app = Appcore();
        mountPanel(app);
        observe(app, (event) => event.to && (document.title = event.to));`,
    });
    await run(project, tool("vite"), "build");
    const assets = join(project, "dist/assets");
    const script = fs.readFileSync(join(assets, fs.readdirSync(assets)[0]), "utf8");
    expect(script).not.toMatch(/browser-external|["'`]node:/);
    const page = await openPage();
    await page.addScriptTag({ content: script, type: "module" });
    await expect.poll(() => page.title()).toBe("running");
  });

  test.each([
    ["nodenext", "nodenext"],
    ["bundler", "preserve"],
  ])("the type tests pass under %s", async (moduleResolution, module) => {
    fs.cpSync(join(ROOT, "test/types"), join(project, "types"), { recursive: true });
    const compilerOptions = {
      module,
      moduleResolution,
      target: "es2022",
      strict: true,
      noEmit: true,
      types: ["node"],
      skipLibCheck: true,
    };
    write({ "tsconfig.json": JSON.stringify({ compilerOptions, include: ["types"] }) });
    expect(await run(project, tool("tsc"))).toBe("");
  });
});

test("publint and arethetypeswrong find nothing", async () => {
  const tarball = await pack();
  expect(await run(folder, tool("publint"), "run", tarball, "--strict")).toContain("All good");
  expect(await run(folder, tool("attw"), tarball, "--no-definitely-typed")).toContain(
    "No problems found",
  );
}, 300_000);
