import { join } from "node:path";
import { createServer } from "vite";
import { describe, expect, onTestFinished, test } from "vitest";
import { complaintsOf } from "../support/pages.js";
import { useBrowser } from "../support/browser.js";
import { ROOT, tempFolder } from "../support/folders.js";

const openPage = useBrowser();

async function serveExample(name) {
  const server = await createServer({
    root: join(ROOT, "examples", name),
    cacheDir: tempFolder()(),
    logLevel: "error",
    server: { host: "127.0.0.1", port: 0, watch: null },
  });
  onTestFinished(() => server.close());
  await server.listen();
  return server;
}

describe.each(["react", "vue"])("examples/%s under Vite", (name) => {
  /** Opens the example with its clock stopped, so that the test decides when the start ends. */
  async function openExample(query) {
    const server = await serveExample(name);
    const page = await openPage();
    const complaints = complaintsOf(page);
    await page.clock.install({ time: 0 });
    await page.clock.pauseAt(60_000);
    await page.goto(server.resolvedUrls.local[0] + query);
    await page.getByText("Waiting for profile…").waitFor();
    const state = () => page.getByRole("status").textContent();
    expect(await state()).toBe("startup");
    await page.clock.runFor(1100);
    return { page, complaints, state };
  }

  test("waits, runs, edits its config and stops", async () => {
    const { page, state } = await openExample("");
    await page.getByLabel("Name").press("Home");
    await page.keyboard.type("Dr ");
    await page.getByRole("heading", { name: "Hello, Dr Ada" }).waitFor();
    expect(await state()).toBe("running");
    await page.getByRole("button", { name: "Stop" }).click();
    await expect.poll(state).toBe("stopped");
  });

  test("shows a failed start", async () => {
    const { page, complaints, state } = await openExample("?fail");
    expect(await page.getByRole("alert").textContent()).toBe("The profile could not be loaded.");
    await expect.poll(state).toBe("fail");
    expect(complaints.splice(0)).toEqual([expect.stringContaining("could not be loaded")]);
  });
});

describe("the optional services of examples/react", () => {
  async function openExample(prepare) {
    const server = await serveExample("react");
    const openStreams = new Set();
    server.httpServer.prependListener("request", ({ url }, response) => {
      if (!url.startsWith("/api/messages")) return;
      openStreams.add(response.on("close", () => openStreams.delete(response)));
    });
    const page = await openPage();
    const complaints = complaintsOf(page);
    await prepare?.(page);
    await page.goto(server.resolvedUrls.local[0]);
    const click = (name) => page.getByRole("button", { name }).click();
    return { page, complaints, openStreams, click };
  }

  test("logging out while offline leaves nothing of the session, and another user can log in", async () => {
    const { page, complaints, openStreams, click } = await openExample();
    await click("Log in");
    await page.getByText(/^It is .*, Ada\.$/).waitFor();
    expect(openStreams.size).toBe(1);
    await page.evaluate(`(async () => {
      window.app = (await import("/app.js")).app;
      const { session, messages } = await import("/services.js");
      window.oldValues = [session, messages].map((service) => new WeakRef(service.get(app)));
    })()`);

    await page.context().setOffline(true);
    await page.getByLabel("Name").fill("Grace");
    await click("Log out");
    await page.getByRole("button", { name: "Log in" }).waitFor();
    expect(await page.textContent("main")).not.toContain("Ada");
    expect(await page.evaluate("app.get('session')")).toEqual({ enabled: false });
    await expect.poll(() => openStreams.size).toBe(0);

    // A login that begins offline goes on by itself once the network is back.
    const failure = page.waitForEvent("requestfailed", (one) => one.url().endsWith("/login"));
    await click("Log in");
    await failure;
    expect(await page.textContent("main")).toContain("Logging in…");
    await page.context().setOffline(false);
    await page.getByText(/^It is .*, Grace\.$/).waitFor();
    expect([openStreams.size, await page.textContent("main")]).toEqual([
      1,
      expect.not.stringContaining("Ada"),
    ]);
    const countOldValues = async () => {
      await page.requestGC();
      return page.evaluate("oldValues.filter((value) => value.deref()).length");
    };
    await expect.poll(countOldValues).toBe(0);
    expectOnlyFailedRequests(complaints);
  });

  test("the page runs while the tip is blocked, and Retry loads it once it is not", async () => {
    const { page, complaints, click } = await openExample((page) =>
      page.route("**/api/tip", (route) => route.abort("blockedbyclient")),
    );
    await click("Log in");
    await page.getByText(/^It is .*, Ada\.$/).waitFor();
    await page.getByText("The tip could not be loaded.").waitFor();
    await page.getByText("State: running · Health: degraded").waitFor();

    const request = page.waitForEvent("requestfailed");
    await click("Retry");
    await request;
    await page.getByText("The tip could not be loaded.").waitFor();

    await page.unrouteAll();
    await click("Retry");
    await page.getByText("You can log out while you are offline.").waitFor();
    await page.getByText("Health: up").waitFor();
    expect(await page.getByRole("alert").count()).toBe(0);
    expectOnlyFailedRequests(complaints);
  });

  /** Chromium itself logs each request that fails. The app has nothing to add. */
  function expectOnlyFailedRequests(complaints) {
    const others = complaints.splice(0).filter((one) => !one.startsWith("Failed to load resource"));
    expect(others).toEqual([]);
  }
});
