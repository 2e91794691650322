import { execFileSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import react from "@vitejs/plugin-react";
import { build } from "vite";
import { WebSocketServer } from "ws";
import { describe, expect, onTestFinished, test } from "vitest";
import { useBrowser } from "../support/browser.js";
import { ROOT, tempFolder, tempProject } from "../support/folders.js";
import { bundle, complaintsOf, docExample, expectText } from "../support/pages.js";
import { startNode } from "../support/processes.js";
import { startVite } from "../support/vite.js";

const openPage = useBrowser();
const recipe = (info) => docExample("browser-recipes.md", info);

test.each(["js next serverApp.js", "jsx next app/layout.jsx", "jsx next app/Providers.jsx"])(
  "the recipe's %s is the file of examples/next, which `npm run test:next` builds",
  (info) => {
    const file = join(ROOT, "examples/next", info.split(" ").at(-1));
    expect(recipe(info)).toBe(fs.readFileSync(file, "utf8"));
  },
);

test("logging out closes the session's socket and drops its token, offline too", async () => {
  const script = await bundle(`
    import Appcore, { defineService, health } from "appcore";
    import { z } from "zod";
    ${recipe("js recipe session")}
    Object.assign(window, { app, session, logIn, logOut, health });
  `);
  const server = createServer((_, response) => response.end("<!doctype html>"));
  const sockets = new WebSocketServer({ server });
  sockets.on("connection", (socket, { url }) => (socket.path = url));
  const openPaths = () => [...sockets.clients].map(({ path }) => path);
  onTestFinished(() => server.close().closeAllConnections());
  await once(server.listen(0, "127.0.0.1"), "listening");
  const page = await openPage();
  complaintsOf(page);
  await page.goto(`http://127.0.0.1:${server.address().port}`);
  await page.addScriptTag({ type: "module", content: script });
  const state = () => page.evaluate("window.app && health(app).services.session.state");
  const socketIsOpen = () =>
    page.waitForFunction("(window.socket = session.get(app)).readyState === WebSocket.OPEN");
  await expect.poll(state).toBe("off");

  await page.evaluate("void logIn('ada')");
  await expect.poll(openPaths).toEqual(["/inbox?token=ada"]);
  // The browser complains of a socket that is closed while it connects.
  await socketIsOpen();
  await page.evaluate("void logIn('grace')");
  await expect.poll(openPaths).toEqual(["/inbox?token=grace"]);
  await socketIsOpen();

  await page.context().setOffline(true);
  await page.evaluate("void logOut()");
  await expect.poll(state).toBe("off");
  expect(
    await page.evaluate("[app.get('session'), socket.readyState >= WebSocket.CLOSING]"),
  ).toEqual([{ enabled: false }, true]);
  await page.context().setOffline(false);
  await expect.poll(openPaths).toEqual([]);
});

describe("hot reload", () => {
  const files = {
    "index.html": `<link rel="icon" href="data:,"><main></main><script type="module" src="main.js"></script>`,
    "app.js": recipe("js vite app.js"),
    "feed.js": `
      export const feed = {
        name: "feed",
        start: () => (window.log ??= []).push("start"),
        stop: () => new Promise((resolve) => setTimeout(resolve)).then(() => log.push("stop")),
      };`,
    "main.js": `
      import { app } from "./app.js";
      (window.apps ??= []).push(app);
      if (import.meta.hot) import.meta.hot.accept();`,
  };

  async function openUnderVite(at, plugins) {
    const { save, openIn } = await startVite(at, { plugins });
    const page = await openPage();
    const complaints = complaintsOf(page);
    await openIn(page);
    return { page, complaints, save };
  }

  test("a save with a typo in `use` leaves no second app behind", async () => {
    const at = tempProject(files);
    const { page, complaints, save } = await openUnderVite(at);
    const log = () => page.evaluate("window.log?.join()");
    await expect.poll(log).toBe("start");
    save("app.js", files["app.js"].replace("use(feed)", "use(feed).use(fed)"));
    await expect.poll(() => complaints.join()).toContain("Failed to reload");
    save("app.js", files["app.js"]);
    await page.waitForFunction("apps.at(-1).state === 'running' && apps.length > 1");
    expect(await log()).toBe("start,stop,start,stop,start");
    complaints.length = 0;
  });

  test("under <AppcoreProvider setup>, an edited service runs in place of the old one", async () => {
    const feed = (version) => `
      import { defineService } from "appcore";
      export const feed = defineService({
        name: "feed",
        start({ defer }) {
          (window.openFeeds ??= new Set()).add("${version}");
          defer(() => openFeeds.delete("${version}"));
          return "${version}";
        },
      });`;
    const at = tempProject(
      {
        "index.html": files["index.html"].replace("main.js", "main.jsx"),
        "Providers.jsx": recipe("jsx vite Providers.jsx"),
        "feed.js": feed("first"),
        "Feed.jsx": `
          import { useService } from "appcore/react";
          import { feed } from "./feed.js";
          export const Feed = () => <p>{useService(feed).value}</p>;`,
        "main.jsx": `
          import { createRoot } from "react-dom/client";
          import { Feed } from "./Feed.jsx";
          import { Providers } from "./Providers.jsx";
          createRoot(document.querySelector("main")).render(<Providers><Feed /></Providers>);`,
      },
      ["react", "react-dom"],
    );
    const { page, save } = await openUnderVite(at, [react()]);
    await expectText(page, "first");
    await page.evaluate("window.isSamePage = true");
    save("feed.js", feed("second"));
    await expectText(page, "second");
    await expect.poll(() => page.evaluate("[...openFeeds]")).toEqual(["second"]);
    expect(await page.evaluate("window.isSamePage")).toBe(true);
  });

  test("three reloads leave one app running, under one panel", async () => {
    const at = tempProject(files);
    const { page, save } = await openUnderVite(at);
    const expected = ["running"];
    const states = () => page.evaluate("window.apps?.map((app) => app.state)");
    for (const edited of ["app.js", "feed.js", "app.js"]) {
      await expect.poll(states).toEqual(expected);
      save(edited, `${files[edited]}\n// Edit ${expected.length}.`);
      expected.unshift("stopped");
    }
    await expect.poll(states).toEqual(["stopped", "stopped", "stopped", "running"]);
    expect(await page.evaluate("log.join()")).toBe("start,stop,start,stop,start,stop,start");
    expect(await page.locator("appcore-panel").count()).toBe(1);
  });

  test("a production build keeps nothing of the recipe", async () => {
    const options = { root: tempProject(files)(), logLevel: "error", build: { write: false } };
    // Vite takes `import.meta.env.DEV` from NODE_ENV, which is "test" here.
    const { output } = await build({ ...options, define: { "import.meta.env.DEV": "false" } });
    expect(output[0].code).toContain("feed");
    expect(output[0].code).not.toMatch(/appcore-panel|\.data\.app/);
  });
});

test("a bundled server runs without node_modules, reads .env, and follows its TOML file", async () => {
  const at = tempProject({
    "server.js": docExample("recipes.md", "js bundle server.js"),
    "shop.toml": 'site.title = "Shop"',
  });
  const PATH = join(ROOT, "node_modules/.bin") + delimiter + process.env.PATH;
  execFileSync("sh", ["-ec", docExample("recipes.md", "sh bundle")], { cwd: at(), env: { PATH } });
  expect(fs.readdirSync(at("dist"))).toEqual(["server.mjs", "shop.toml"]);
  // `run` ends a process that has nothing left to do, and a real server would have a socket.
  const deployed = tempFolder({ "listen.cjs": "setInterval(() => {}, 1000);" });
  fs.renameSync(at("dist"), deployed("dist"));
  const start = (cwd) =>
    startNode(["-r", deployed("listen.cjs"), deployed("dist/server.mjs")], { cwd });

  const [plain, withDotenv] = [start(), start(tempFolder({ ".env": "SHOP_SITE__TITLE=Night" })())];
  await withDotenv.printed(/^Night\n$/);
  await plain.printed(/^Shop\n$/);
  fs.writeFileSync(deployed("dist/shop.toml"), 'site.title = "Sale"');
  await plain.printed(/^Shop\nSale\n$/);
  plain.child.kill("SIGTERM");
  expect(await plain.exited).toMatchObject({ code: 0, stderr: "" });
});
