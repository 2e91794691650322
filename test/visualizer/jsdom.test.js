import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, tempProject } from "../support/folders.js";
import { startNode } from "../support/processes.js";

const SPEC = `
  const Appcore = require("appcore");
  const { mountPanel } = require("appcore/panel");

  test("the panel", async () => {
    const app = Appcore().set({ name: "shop", table: { port: 1 } });
    app.use(Appcore.defineService({ name: "db", start() {} }));
    const remove = mountPanel(app);
    const { shadowRoot } = document.querySelector("appcore-panel");
    async function shows(text) {
      while (!shadowRoot.textContent.includes(text)) await new Promise((done) => setTimeout(done, 10));
    }
    const click = (selector) => shadowRoot.querySelector(selector).click();

    await shows("Ready after");
    click(".waterfall .row");
    await shows("It came up at attempt 1");
    click(".tab + .tab");
    await shows("The lifecycle, in running");
    click(".log .row");
    await shows("Showing the past");
    click("[aria-label^=Switch]");
    remove();
    expect(document.body.innerHTML).toBe("");
    await app.stop();
  }, 30000);

  test("a deferred remover outlasts a rollback, but not a stop or a direct call", async () => {
    const panels = () => document.querySelectorAll("appcore-panel").length;
    async function afterRollback() {
      const app = Appcore();
      const rolledBack = new Promise((done) => app.defer(done));
      const remove = mountPanel(app);
      app.defer(remove).on("error", () => {});
      app.use(() => Promise.reject(new Error("refused")));
      await rolledBack;
      expect(panels()).toBe(1);
      return { app, remove };
    }

    await (await afterRollback()).app.stop();
    expect(panels()).toBe(0);
    (await afterRollback()).remove();
    expect(panels()).toBe(0);

    const healthy = await Appcore().reached("running");
    await healthy.defer(mountPanel(healthy)).stop();
    expect(panels()).toBe(0);
  }, 30000);
`;

test("the panel works in Jest's jsdom, and logs nothing", async () => {
  const at = tempProject({ "package.json": "{}", "panel.test.js": SPEC }, [
    "jest-environment-jsdom",
  ]);
  const jest = join(ROOT, "node_modules/jest/bin/jest.js");
  const options = ["--env=jsdom", "--transform={}", `--cacheDirectory=${at("cache")}`];
  const { code, stdout, stderr } = await startNode([jest, ...options], { cwd: at() }).exited;
  expect(stderr).toMatch(/Tests: +2 passed, 2 total/);
  expect([code, stdout]).toEqual([0, ""]);
});
