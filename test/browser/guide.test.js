import { join } from "node:path";
import { createServer } from "vite";
import { expect, onTestFinished, test } from "vitest";
import { blocksOf } from "../docs/blocks.js";
import { useBrowser } from "../support/browser.js";
import { ROOT, tempProject, writeFiles } from "../support/folders.js";
import { docExample, expectText } from "../support/pages.js";
import { startNode } from "../support/processes.js";

const openPage = useBrowser();

test("the guide for the browser does what it says, under Vite", async () => {
  const [install, ...blocks] = blocksOf("docs/getting-started-browser.md");
  const at = tempProject({}, install.code.split(".tgz ")[1].trim().split(" "));
  const files = blocks.map(({ info, code }) => [info.split(" ")[1], code]);
  /** Writes the guide's next files, up to the given one, and starts Vite anew. */
  async function followUpTo(last) {
    const count = files.findIndex(([name]) => name === last) + 1;
    writeFiles(at(), Object.fromEntries(files.splice(0, count)));
    await server.restart();
    await page.goto(server.resolvedUrls.local[0]);
  }
  const server = await createServer({
    root: at(),
    logLevel: "error",
    server: { host: "127.0.0.1", port: 0, ws: false, fs: { allow: [at(), ROOT] } },
  });
  onTestFinished(() => server.close());
  await server.listen();
  const page = await openPage();
  const uncaught = [];
  page.on("pageerror", ({ message }) => uncaught.push(message));

  await followUpTo("index.html");
  await page.getByRole("button", { name: "light" }).click();
  await page.reload();
  await expectText(page, "Shopdark");

  await followUpTo("app.js");
  await expectText(page, "Corner Shopdark");
  expect(await page.locator("appcore-panel").count()).toBe(1);
  await page.route("**/config.json", (route) => route.fulfill({ body: "{" }), { times: 1 });
  await page.reload();
  await page
    .getByText(/^The app failed to start: .*JSON/)
    .first()
    .waitFor();

  await followUpTo("Shop.jsx");
  await expectText(page, "Corner ShopRetry");
  writeFiles(at(), Object.fromEntries(files));
  await expect
    .poll(async () => (await page.request.get(`${page.url()}reviews.json`)).text())
    .toContain("tea");
  await page.getByRole("button", { name: "Retry" }).click();
  await expectText(page, "Corner Shop2 reviews");
  expect(uncaught).toEqual([]);
});

test("the manual's test of a component that suspends passes under Vitest", async () => {
  const at = tempProject({ "Reviews.test.jsx": docExample("testing.md", "jsx Reviews.test.jsx") }, [
    "react",
    "react-dom",
    "@testing-library/react",
    "jsdom",
    "vitest",
  ]);
  const vitest = join(ROOT, "node_modules/vitest/vitest.mjs");
  const { code, stdout, stderr } = await startNode([vitest, "run", "--testTimeout=60000"], {
    cwd: at(),
    env: { NO_COLOR: "1", TMPDIR: at() },
  }).exited;
  expect([code, stderr]).toEqual([0, ""]);
  expect(stdout).toMatch(/Tests +1 passed/);
});
