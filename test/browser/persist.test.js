import { describe, expect, test } from "vitest";
import { useBrowser } from "../support/browser.js";
import { bundle, complaintsOf, servePages } from "../support/pages.js";

const openPage = useBrowser();

const INDEXED_DB = `(() => {
  const done = (request) => new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
  const opening = indexedDB.open("settings");
  opening.onupgradeneeded = () => opening.result.createObjectStore("items");
  const opened = done(opening);
  const items = async (mode) => (await opened).transaction("items", mode).objectStore("items");
  return {
    getItem: async (name) => done((await items("readonly")).get(name)),
    setItem: async (name, text) => done((await items("readwrite")).put(text, name)),
  };
})()`;

/** Returns a function that opens one more tab of a page whose app is `window.app`. */
async function serve(storage) {
  const script = await bundle(`
    import { Appcore, persist } from "appcore";
    const app = Appcore({ theme: "light", prefs: {} });
    app.use(persist({ name: "shop", keys: ["theme", "prefs"], storage: ${storage} }));
    app.setLayer("remote", { theme: sessionStorage.remote ?? "blue" });
    window.app = await app.reached("running");`);
  const origin = await servePages({ "/": { script } });
  const context = (await openPage()).context();
  return async (prepare) => {
    const page = await context.newPage();
    await prepare?.(page);
    await page.goto(origin);
    await page.waitForFunction("window.app");
    return page;
  };
}

const get = (page, key) => page.evaluate((key) => window.app.get(key), key);

async function reload(page) {
  await page.evaluate("app.stop()");
  await page.reload();
  await page.waitForFunction("window.app");
}

describe.each([
  ["localStorage", "undefined"],
  ["IndexedDB", INDEXED_DB],
])("in %s", (_, storage) => {
  test("a choice outlives a reload and a changed remote value, and a second tab follows", async () => {
    const openTab = await serve(storage);
    const [one, other] = [await openTab(complaintsOf), await openTab(complaintsOf)];
    await one.evaluate('app.set("theme", "dark"), (sessionStorage.remote = "green")');
    await expect.poll(() => get(other, "theme")).toBe("dark");
    await reload(one);
    expect(await get(one, "theme")).toBe("dark");
    await other.evaluate('void app.revert("theme")');
    await expect.poll(() => get(one, "theme")).toBe("green");
  });

  test("two tabs that write different keys at the same time lose none", async () => {
    const openTab = await serve(storage);
    const tabs = [await openTab(complaintsOf), await openTab(complaintsOf)];
    const writeMany = async (tab) => {
      for (let count = 0; count < 40; count++) {
        window.app.set(`prefs.tab${tab}-${count}`, count);
        await new Promise((resolve) => setTimeout(resolve, 1));
      }
    };
    await Promise.all(tabs.map((page, index) => page.evaluate(writeMany, index)));
    const count = async (page) => Object.keys(await get(page, "prefs")).length;
    for (const page of tabs) await expect.poll(() => count(page)).toBe(80);
    const third = await openTab();
    await expect.poll(() => count(third)).toBe(80);
  });
});

test("clearing localStorage in one tab reverts the others", async () => {
  const openTab = await serve("undefined");
  const [one, other] = [await openTab(), await openTab()];
  await one.evaluate('void app.set("theme", "dark")');
  await expect.poll(() => get(other, "theme")).toBe("dark");
  await other.evaluate("localStorage.clear()");
  await expect.poll(() => get(one, "theme")).toBe("blue");
});

test.each([
  [
    "full",
    'for (let size = 1 << 23, at = 0; size; ) try { localStorage[at++] = "x".repeat(size) } catch { size >>= 1 }',
  ],
  [
    "forbidden",
    'Object.defineProperty(window, "localStorage", { get() { throw new DOMException("Denied", "SecurityError") } })',
  ],
])("with a %s localStorage the app runs, and warns once", async (_, script) => {
  let complaints;
  const page = await (
    await serve("undefined")
  )((page) => ((complaints = complaintsOf(page)), page.addInitScript(script)));
  expect(await page.evaluate('app.set("theme", "red").set("theme", "dark").get("theme")')).toBe(
    "dark",
  );
  await expect.poll(() => complaints).toEqual([expect.stringContaining('"shop" cannot be used')]);
  complaints.length = 0;
});
