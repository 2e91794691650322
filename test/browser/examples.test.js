import { join } from "node:path";
import { createServer } from "vite";
import { describe, expect, onTestFinished, test } from "vitest";
import { complaintsOf } from "../support/pages.js";
import { useBrowser } from "../support/browser.js";
import { ROOT, tempFolder } from "../support/folders.js";

const openPage = useBrowser();

describe.each(["react", "vue"])("examples/%s under Vite", (name) => {
  /** Opens the example with its clock stopped, so that the test decides when the start ends. */
  async function openExample(query) {
    const server = await createServer({
      root: join(ROOT, "examples", name),
      cacheDir: tempFolder()(),
      logLevel: "error",
      server: { host: "127.0.0.1", port: 0, watch: null },
    });
    onTestFinished(() => server.close());
    await server.listen();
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
    await page.getByRole("button").click();
    await expect.poll(state).toBe("stopped");
  });

  test("shows a failed start", async () => {
    const { page, complaints, state } = await openExample("?fail");
    expect(await page.getByRole("alert").textContent()).toBe("The profile could not be loaded.");
    await expect.poll(state).toBe("fail");
    expect(complaints.splice(0)).toEqual([expect.stringContaining("could not be loaded")]);
  });
});
