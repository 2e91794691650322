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
  appcore: [
    "Appcore",
    "AppcoreError",
    "default",
    "defineService",
    "fromApp",
    "health",
    "persist",
    "serializeBrowserOptions",
  ],
  "appcore/machines": ["lifecycleMachine", "serviceMachine"],
  "appcore/node": [
    "TomlConfigurationAcquirer",
    "configure",
    "liveness",
    "prepare",
    "readiness",
    "run",
  ],
  "appcore/http": ["serve"],
  "appcore/inspect": ["inspect", "logTo", "metrics", "observe", "status", "toInspectService"],
  "appcore/otel": ["traceTo"],
  "appcore/visualizer": ["reportFailures", "saveReport", "visualize"],
  "appcore/panel": ["mountPanel"],
  "appcore/react": [
    "AppcoreProvider",
    "useApp",
    "useAppState",
    "useConfig",
    "useErrors",
    "useHealth",
    "useReadyService",
    "useRunning",
    "useService",
    "useWaiting",
  ],
  "appcore/vue": [
    "appcorePlugin",
    "provideApp",
    "useApp",
    "useAppState",
    "useConfig",
    "useErrors",
    "useHealth",
    "useReadyService",
    "useRunning",
    "useService",
    "useWaiting",
  ],
};

const manifest = JSON.parse(fs.readFileSync(join(ROOT, "package.json"), "utf8"));
const PEERS = Object.keys(manifest.peerDependencies);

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

/** Links packages of the checkout into a folder. */
function borrow(into, packages) {
  for (const name of packages) {
    const link = join(into, "node_modules", name);
    fs.mkdirSync(dirname(link), { recursive: true });
    fs.symlinkSync(join(ROOT, "node_modules", name), link, "junction");
  }
}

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

test("these tests cover every entry", () => {
  const entries = Object.keys(manifest.exports).filter((entry) => entry !== "./package.json");
  expect(new Set(entries.map((entry) => entry.replace(".", "appcore")))).toEqual(
    new Set(Object.keys(EXPORTS)),
  );
});

// Both sources give the same declarations, so the slower compiler reads only one of them.
describe.each([
  ["npm pack", pack, ["typescript", "typescript-5.9"]],
  ["a git URL", commit, ["typescript"]],
])("installed from %s", (name, source, compilers) => {
  const project = join(folder, name);
  const write = (files) => writeFiles(project, files);
  let installed;

  beforeAll(async () => {
    write({
      "package.json": '{ "name": "shop", "type": "module" }',
      "shop.toml": 'db = { port = 1, password = "sesame" }',
    });
    await run(project, "npm", "install", "--strict-allow-scripts", await source());
    installed = fs.readdirSync(join(project, "node_modules"));
    borrow(project, [...PEERS, "@types/node", "@types/react"]);
  }, 600_000);

  test("no optional peer is installed, and the other entries need none", async () => {
    expect(PEERS.filter((peer) => installed.includes(peer.split("/")[0]))).toEqual([]);
    // A copy, because the project itself has borrowed the peers.
    const bare = join(folder, `${name}, bare`);
    for (const name of installed) {
      fs.cpSync(join(project, "node_modules", name), join(bare, "node_modules", name), {
        recursive: true,
      });
    }
    const entries = Object.keys(EXPORTS).filter((entry) => !/\/(react|vue|otel)$/.test(entry));
    const source = entries.map((entry) => `require("${entry}"); import("${entry}");`).join("");
    expect(await startNode(["-e", source], { cwd: bare }).exited).toMatchObject({
      code: 0,
      stderr: "",
    });
  });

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

  test.each([
    ["import", "mjs", "await import"],
    ["require", "cjs", "require"],
  ])("a service is served, logged and reported through %s", async (_, extension, load) => {
    write({
      [`service.${extension}`]: `(async () => {
        const { defineService, health } = ${load}("appcore");
        const { prepare, run } = ${load}("appcore/node");
        const { serve } = ${load}("appcore/http");
        const { logTo } = ${load}("appcore/inspect");
        const { traceTo } = ${load}("appcore/otel");
        const { saveReport } = ${load}("appcore/visualizer");
        const { trace } = ${load}("@opentelemetry/api");
        const web = defineService({
          name: "web",
          start: (scope) => serve(scope, (request, response) => response.end("hello"), { port: 0 }),
        });
        const app = await run(prepare({ configFile: "shop.toml", plugins: [web] }));
        const lines = [];
        const write = (fields, message) => lines.push(message);
        logTo(app, { debug: write, info: write, warn: write, error: write });
        traceTo(app, trace.getTracer("shop"));
        await saveReport(app, "report-${extension}.html");
        const answer = await (await fetch(web.get(app).url)).text();
        console.log(answer, health(app).status, lines.some((line) => line.includes("web")));
        await app.stop();
      })();`,
    });
    const { exited } = startNode([`service.${extension}`], { cwd: project });
    expect(await exited).toMatchObject({ code: 0, stdout: "hello up true\n", stderr: "" });
    expect(fs.readFileSync(join(project, `report-${extension}.html`), "utf8")).toContain("<script");
  });

  test.each([
    ["import", "mjs", "await import"],
    ["require", "cjs", "require"],
  ])("the home is asked for only for a directory, through %s", async (_, extension, load) => {
    write({
      [`directories.${extension}`]: `(async () => {
        Object.defineProperty(process, "platform", { value: "darwin" });
        const os = process.getBuiltinModule("node:os");
        os.homedir = () => { throw new Error("There is no home."); };
        const { prepare } = ${load}("appcore/node");
        const app = await prepare({ configFile: "shop.toml" });
        os.homedir = () => process.env.HOME;
        process.getBuiltinModule("node:module").syncBuiltinESMExports();
        console.log(app.directories.cache);
      })();`,
    });
    const { stdout, stderr } = await startNode([`directories.${extension}`], { cwd: project })
      .exited;
    expect(stderr).toBe("");
    expect(stdout).toMatch(/Library.Caches.shop\n$/);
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
        import Appcore, { defineService } from "appcore";
        import { observe } from "appcore/inspect";
        import "appcore/machines";
        import { mountPanel } from "appcore/panel";
        const app = Appcore().use(defineService({ name: "clock", start: () => Date }));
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

  describe.each(compilers)("with %s", (compiler) => {
    const types = join(project, compiler);
    beforeAll(() => {
      fs.cpSync(join(ROOT, "test/types"), types, { recursive: true });
      fs.cpSync(join(types, "augment/import.ts"), join(types, "augment/require.cts"));
      // Only the type tests can see these, and not the package.
      borrow(types, Object.keys(manifest.devDependencies));
    });

    function compile(folder, options) {
      const compilerOptions = {
        module: "nodenext",
        target: "es2022",
        strict: true,
        noEmit: true,
        types: ["node"],
        skipLibCheck: true,
        ...options,
      };
      writeFiles(folder, { "tsconfig.json": JSON.stringify({ compilerOptions, include: ["*"] }) });
      // Both compilers call their command tsc, so node_modules/.bin has only one of them.
      return run(folder, process.execPath, join(ROOT, "node_modules", compiler, "bin/tsc"));
    }

    test.each([
      ["nodenext", "nodenext"],
      ["bundler", "preserve"],
    ])("the type tests pass under %s", async (moduleResolution, module) => {
      expect(await compile(types, { module, moduleResolution })).toBe("");
      expect(await compile(join(types, "register"), { module, moduleResolution })).toBe("");
    });

    test.each([true, false])(
      "Appcore can be augmented, with skipLibCheck %s",
      async (skipLibCheck) => {
        expect(await compile(join(types, "augment"), { skipLibCheck })).toBe("");
      },
    );
  });
});

test("publint and arethetypeswrong find nothing", async () => {
  const tarball = await pack();
  expect(await run(folder, tool("publint"), "run", tarball, "--strict")).toContain("All good");
  expect(await run(folder, tool("attw"), tarball, "--no-definitely-typed")).toContain(
    "No problems found",
  );
}, 300_000);
