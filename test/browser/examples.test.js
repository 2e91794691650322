import fs from "node:fs";
import { join } from "node:path";
import { createServer } from "vite";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { useBrowser } from "../support/browser.js";
import { ROOT } from "../support/folders.js";

const openPage = useBrowser();

/** Lets a test give the example's `persist` another storage, and look at its app. */
const seams = {
  name: "seams",
  transform(code, id) {
    if (!id.endsWith("storefront/app.js")) return null;
    return code
      .replace('keys: ["theme"]', "$&, storage: window.otherStorage")
      .replace("return app;", "Object.assign(window, { app, session }); $&");
  },
};

/** Runs in the page: an async storage on IndexedDB. */
function installAsyncStorage() {
  const done = (request) =>
    new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
  const opening = indexedDB.open("preferences");
  opening.onupgradeneeded = () => opening.result.createObjectStore("items");
  const db = done(opening);
  const items = async () => (await db).transaction("items", "readwrite").objectStore("items");
  window.otherStorage = {
    getItem: async (name) => (await done((await items()).get(name))) ?? null,
    setItem: async (name, text) => void (await done((await items()).put(text, name))),
  };
}

describe.each(["react", "vue"])("examples/%s under Vite", (name) => {
  let server;
  const openStreams = new Set();

  beforeAll(async () => {
    server = await createServer({
      root: join(ROOT, "examples", name),
      cacheDir: fs.mkdtempSync(join(process.env.HOME, "vite-")),
      plugins: [seams],
      logLevel: "error",
      server: { host: "127.0.0.1", port: 0, watch: null },
    });
    await server.listen();
    server.httpServer.prependListener("request", ({ url }, response) => {
      if (!url.startsWith("/api/messages")) return;
      openStreams.add(response.on("close", () => openStreams.delete(response)));
    });
  });
  afterAll(() => server.close());

  const url = (path = "") => server.resolvedUrls.local[0] + path;

  /** Opens the shop. Chromium logs each failed request, and the app and React each error they show. */
  async function openShop({ path, prepare, options, expected = /^$/ } = {}) {
    await fetch(url("api/outage"), { method: "PUT", body: "false" });
    const page = await openPage(options);
    const complaints = [];
    page.on("pageerror", ({ message }) => complaints.push(`Uncaught: ${message}`));
    page.on("console", (line) => {
      if (!["warning", "error"].includes(line.type())) return;
      if (!line.text().startsWith("Failed to load resource") && !expected.test(line.text()))
        complaints.push(line.text());
    });
    onTestFinished(() => expect(complaints).toEqual([]));
    await prepare?.(page);
    await page.goto(url(path));
    const main = page.locator("body > main");
    const button = (label) => main.getByRole("button", { name: label });
    return {
      page,
      button,
      outage: page.getByLabel("Take the demo server down"),
      shows: (text) => main.getByText(text).waitFor(),
      async logIn(user) {
        await main.getByLabel("Name").fill(user);
        await button("Log in").press("Enter");
      },
    };
  }

  const focused = (page) => page.evaluate("document.activeElement.tagName");

  test("shows a splash screen, then an error screen whose Retry opens the shop", async () => {
    let request;
    const { page, button, shows } = await openShop({
      prepare: (page) => page.route("**/api/config", (route) => void (request = route)),
      expected: /The server cannot be reached/,
    });
    await shows("Starting remoteConfig…");
    await expect.poll(() => request).toBeDefined();
    await page.route("**/api/config", (route) => route.abort());
    await request.abort();
    await shows("The shop could not open");
    await shows("The server cannot be reached.");
    await page.unrouteAll();
    await button("Retry").press("Enter");
    await shows("Free delivery on tea this week.");
    expect([await focused(page), await page.locator("appcore-panel").count()]).toEqual(["MAIN", 1]);
  });

  test.each([
    ["localStorage", () => {}],
    ["an async storage", installAsyncStorage],
  ])(
    "keeps a preference in %s through a second tab, a reload and a changed remote value",
    async (_, installStorage) => {
      const remote = { theme: "light", offer: "First offer" };
      const { page, button, shows } = await openShop({
        async prepare(page) {
          await page.context().addInitScript(installStorage);
          await page.context().route("**/api/config", (route) => route.fulfill({ json: remote }));
        },
      });
      const select = (tab) => tab.locator("body > main").getByLabel("Theme");
      const expectTheme = async (tab, theme) => {
        await expect.poll(() => select(tab).inputValue()).toBe(theme);
        expect(await tab.evaluate("document.documentElement.style.colorScheme")).toBe(theme);
      };
      const other = await page.context().newPage();
      await other.goto(url());
      await expectTheme(other, "light");

      await select(page).selectOption("dark");
      await expectTheme(other, "dark");
      await page.reload();
      await expectTheme(page, "dark");

      // The choice also holds against a remote value that comes to differ from it.
      await select(page).selectOption("light");
      await expectTheme(other, "light");
      Object.assign(remote, { theme: "dark", offer: "Second offer" });
      await page.reload();
      await shows("Second offer");
      await expectTheme(page, "light");

      await button("Use the shop's theme").click();
      await expectTheme(page, "dark");
      await other.reload();
      await expectTheme(other, "dark");
      expect(await page.evaluate("localStorage.length > 0")).toBe(
        installStorage !== installAsyncStorage,
      );
    },
  );

  test("says when the server is gone, and the messages come back with it", async () => {
    const { page, outage, shows, logIn } = await openShop();
    await logIn("Ada");
    await shows(/^It is .*, Ada\.$/);
    await outage.check();
    await shows("Health: degraded");
    await shows("The server is down. Trying again…");
    expect(await page.textContent("body > main")).not.toMatch(/Logged in|It is/);
    await outage.uncheck();
    await shows(/^It is .*, Ada\.$/);
    await shows("Health: up");
    expect(openStreams.size).toBe(1);
  });

  test("a refused login gives its reason and is final, until the user tries again", async () => {
    const { page, button, shows, logIn } = await openShop();
    let requests = 0;
    page.on("request", (request) => (requests += request.url().endsWith("/api/login")));
    await logIn("guest");
    await shows("That name may not log in.");
    expect(requests).toBe(1);
    await button("Log in").click();
    await expect.poll(() => requests).toBe(2);
    await shows("That name may not log in.");
    await logIn("Grace");
    await shows("Logged in as Grace.");
  });

  test("a login that begins offline says why it waits, and logging out offline leaves nothing", async () => {
    const { page, button, shows, logIn } = await openShop();
    await shows("Health: up");
    await page.context().setOffline(true);
    await logIn("Ada");
    await shows("The server cannot be reached. Trying again…");
    await page.context().setOffline(false);
    await shows(/^It is .*, Ada\.$/);
    await page.evaluate("void (window.oldValue = new WeakRef(session.get(app)))");

    await page.context().setOffline(true);
    await button("Log out").click();
    await button("Log in").waitFor();
    expect(await page.textContent("body > main")).not.toContain("Ada");
    expect(await page.evaluate("app.get('session')")).toEqual({ enabled: false });
    await expect.poll(() => openStreams.size).toBe(0);

    await page.context().setOffline(false);
    await logIn("Grace");
    await shows(/^It is .*, Grace\.$/);
    await expect
      .poll(() => page.requestGC().then(() => page.evaluate("!oldValue.deref()")))
      .toBe(true);
  });

  test("an empty name is refused, a long one fits, and the button keeps the focus", async () => {
    const options = { viewport: { width: 360, height: 700 } };
    const { page, shows, logIn, button } = await openShop({ options });
    for (const empty of ["", "   "]) {
      await logIn(empty);
      expect(await page.evaluate("app.get('session')")).toEqual({ enabled: false });
    }
    await logIn("A".repeat(300));
    await shows(/^It is .*, A+\.$/);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360);
    await page.keyboard.press("Enter");
    await button("Log in").waitFor();
    expect(await focused(page)).toBe("BUTTON");
  });

  test("the reviews fail alone on a deep link, and Retry loads them", async () => {
    const { page, button, shows } = await openShop({
      path: "#/reviews",
      prepare: (page) => page.route("**/api/reviews", (route) => route.abort()),
      expected: /The server cannot be reached/,
    });
    await shows("The reviews could not be loaded");
    await shows("Free delivery on tea this week.");
    await page.unrouteAll();
    await button("Retry").press("Enter");
    await shows("Dark enough to need no sugar.");
    await shows("Health: up");
    expect(await focused(page)).toBe("DIV");
  });
});
