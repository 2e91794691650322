// Each page is rendered by a real server process, and then hydrated in Chromium.
import { join } from "node:path";
import { build } from "rolldown";
import { describe, expect, test } from "vitest";
import { useBrowser } from "../support/browser.js";
import { tempProject } from "../support/folders.js";
import { bundle, complaintsOf, expectText, servePages } from "../support/pages.js";
import { startNode } from "../support/processes.js";

const openPage = useBrowser();

const COMMON = `
  import Appcore, { defineService, serializeBrowserOptions } from "appcore";
  const isServer = !globalThis.document;
  const sent = () => JSON.parse(document.querySelector("#options").textContent);
  const send = (app) =>
    console.log('<script id="options" type="application/json">' + serializeBrowserOptions(app) + "</script>");
`;

/** Around a scene, which defines `page`: a React element or a Vue app. */
const FRAMEWORKS = {
  react: {
    imports: `
      import { AppcoreProvider, useApp, useAppState, useConfig, useReadyService, useRunning } from "appcore/react";
      import { lazy, StrictMode, Suspense } from "react";`,
    server: `
      import { prerenderToNodeStream } from "react-dom/static";
      import { text } from "node:stream/consumers";
      console.log("<main>" + (await text((await prerenderToNodeStream(page)).prelude)) + "</main>");`,
    client: `
      import { hydrateRoot } from "react-dom/client";
      hydrateRoot(document.querySelector("main"), <StrictMode>{page}</StrictMode>);`,
  },
  vue: {
    imports: `
      import { appcorePlugin, useConfig, useReadyService, useRunning } from "appcore/vue";
      import { createSSRApp, h, Suspense } from "vue";`,
    server: `
      import { renderToString } from "vue/server-renderer";
      console.log("<main>" + (await renderToString(page)) + "</main>");`,
    client: `page.mount("main");`,
  },
};

async function renderOnServer(framework, scene, files) {
  const { imports, server } = FRAMEWORKS[framework];
  const source = COMMON + imports + scene + server;
  const at = tempProject({ "server.jsx": source, ...files }, ["react", "react-dom", "vue"]);
  await build({ input: at("server.jsx"), external: /^\w/, output: { file: at("server.mjs") } });
  return startNode([join(at(), "server.mjs")], { cwd: at() }).exited;
}

async function hydrate(framework, scene, { onServer = "", files } = {}) {
  const { stdout: html, stderr } = await renderOnServer(framework, onServer + scene, files);
  expect(stderr).toBe("");
  const { imports, client } = FRAMEWORKS[framework];
  const script = await bundle(COMMON + imports + scene + client);
  const page = await openPage();
  complaintsOf(page);
  await page.goto(await servePages({ "/": { body: html, script } }));
  return { html, page };
}

test.each([
  [
    "react",
    `const Page = () => <p>{describe(useConfig("api"), useConfig("title"))}</p>;
     const page = <AppcoreProvider app={app}><Page /></AppcoreProvider>;`,
  ],
  [
    "vue",
    `const page = createSSRApp({
       setup() {
         const [api, title] = [useConfig("api"), useConfig("title")];
         return () => h("p", describe(api.value, title.value));
       },
     }).use(appcorePlugin(app));`,
  ],
])("%s renders a key under browserKeys as the browser gets it", async (framework, scene) => {
  const toml = `
    browserKeys = ["api"]
    secretKeys = ["api.pin"]
    browserOptions.title = "Shop"
    api = { since = 2024-05-01, pin = "hidden-pin", password = "hidden-password" }`;
  const { html, page } = await hydrate(
    framework,
    `const app = isServer ? serverApp : Appcore(sent());
     if (isServer) send(app);
     const describe = (api, title) => [title, Object.keys(api), api.since].join(" ");
     ${scene}`,
    {
      files: { "shop.toml": toml },
      onServer: `
        import { prepare } from "appcore/node";
        process.removeAllListeners("warning"); // It says that the password is withheld.
        const serverApp = await prepare({ configFile: "shop.toml" });`,
    },
  );
  expect(html).not.toContain("hidden");
  expect(html).toContain("<p>Shop since 2024-05-01</p>");
  await expectText(page, "Shop since 2024-05-01");
});

describe("React", () => {
  const LAYOUT_OVER_LAZY_PART = `
    const app = (globalThis.app = Appcore({ name: "" }));
    const loaded = isServer ? Promise.resolve() : new Promise((resolve) => (window.load = resolve));
    const Part = lazy(() => loaded.then(() => ({ default: () => <p id="part">part</p> })));
    function Layout() {
      return <div>{useAppState()} <Suspense fallback="fallback"><Part /></Suspense></div>;
    }
    function Name() {
      const onChange = (event) => app.set("name", event.target.value);
      return <input value={useConfig("name")} onChange={onChange} ref={() => void (globalThis.isHydrated = true)} />;
    }
    const page = <AppcoreProvider app={app}><Layout /><Name /></AppcoreProvider>;
  `;

  test.each([
    ["before", `await app.reached("running");`, "0"],
    ["after", "globalThis.release = app.wait();", "release()"],
  ])(
    "a layout keeps the HTML of a lazy part when the app runs %s hydration, and typing works meanwhile",
    async (_, start, finish) => {
      const { page } = await hydrate("react", LAYOUT_OVER_LAZY_PART + start);
      await page.waitForFunction("window.isHydrated");
      await page.evaluate(`window.fromServer = document.querySelector("#part"); ${finish}`);
      await page.waitForFunction(`app.state === "running"`);
      await page.getByRole("textbox").pressSequentially("Ada");
      expect(await page.getByRole("textbox").inputValue()).toBe("Ada");
      expect(await page.textContent("main")).toBe("startup part");
      await page.evaluate("load()");
      await expectText(page, "running part");
      expect(await page.evaluate("fromServer.isConnected")).toBe(true);
    },
  );

  const FEATURE = `
    const chat = defineService({ name: "chat", start: () => "chat in " + document.nodeName });
    const Chat = () => useReadyService(chat);
    const Running = () => useRunning().state;
    const parts = <><Suspense fallback="starting"><Running /></Suspense>, <Suspense fallback="loading"><Chat /></Suspense></>;
  `;
  const textOf = (html) => html.replace(/<[^>]*>/g, "").trim();

  test.each([
    ["the provider's own app", "config={{}}", "starting, loading"],
    ["a given app", "app={Appcore()}", "running, loading"],
  ])(
    "with %s, a server sends fallbacks for what only the browser starts",
    async (_, props, text) => {
      const scene = `${FEATURE} const page = <AppcoreProvider ${props}>{parts}</AppcoreProvider>;`;
      const { html, page } = await hydrate("react", scene);
      expect(textOf(html)).toBe(text);
      await expectText(page, "running, chat in #document");
    },
  );

  test("a service that both sides start is rendered on the server, and its HTML stays", async () => {
    const { html, page } = await hydrate(
      "react",
      `const start = () => (isServer ? "news" : new Promise((resolve) => (window.finish = resolve)));
       const news = defineService({ name: "news", start });
       const News = () => <p ref={(element) => void (window.hydrated = element)}>{useReadyService(news)}</p>;
       const page = <AppcoreProvider app={Appcore().use(news)}><Suspense fallback="loading"><News /></Suspense></AppcoreProvider>;`,
    );
    expect(textOf(html)).toBe("news");
    await page.waitForFunction("window.finish");
    await page.evaluate(`window.fromServer = document.querySelector("p"); finish("news")`);
    await page.waitForFunction("window.hydrated");
    expect(await page.evaluate("hydrated === fromServer")).toBe(true);
  });
});

describe("Vue", () => {
  const awaiting = (app) => `
    const news = defineService({ name: "news", refreshable: true, start: () => globalThis.text ?? "news" });
    const app = ${app};
    Object.assign(globalThis, { app, news });
    const News = {
      async setup() {
        const [running, text] = await Promise.all([useRunning(), useReadyService(news)]);
        return { state: running.state, text };
      },
      render: ({ state, text }) => h("p", state + " " + text),
    };
    const page = createSSRApp(() => h(Suspense, null, () => h(News))).use(appcorePlugin(app));
  `;

  test("a service that both sides start is rendered on the server, and followed in the browser", async () => {
    const { html, page } = await hydrate("vue", awaiting("Appcore().use(news)"));
    expect(html).toContain("running news");
    await page.evaluate(`window.text = "more news"; news.refresh(app)`);
    await expectText(page, "running more news");
  });

  test("a server does not start a service that its app lacks, and says what to do", async () => {
    const { stderr } = await renderOnServer("vue", awaiting("Appcore()"));
    expect(stderr).toMatch(/Only the browser starts service "news".*<ClientOnly>/);
  });
});
