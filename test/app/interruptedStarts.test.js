import Appcore from "appcore";
import { observe } from "appcore/inspect";
import { expect, test } from "vitest";
import { deferred, heardApp } from "../support/apps.js";

const fail = (text) => {
  throw new Error(text);
};

test("stopping a parent that waits for its sub-app is no error", async () => {
  const { app, heard } = heardApp();
  const child = Appcore().use(() => new Promise(() => {}));
  await app.use(child, () => child.reached("running")).stop();
  await child.reached("running").catch(() => {});
  expect([app.state, heard, app.errors]).toEqual(["stopped", [], []]);
});

test.each([
  ["in the start", () => {}],
  ["in a running app", (app) => app.reached("running")],
])(
  "%s, a plugin that returns is stopped although a function of its has thrown",
  async (_, prepare) => {
    const { app } = heardApp();
    await prepare(app);
    const log = [];
    const opened = deferred();
    app.use(
      { name: "web", needs: ["db"], start: () => log.push("+web") },
      {
        name: "db",
        start: () => (app.use(() => fail("boom")), opened.promise),
        stop: () => log.push("-db"),
      },
    );
    opened.resolve();
    await opened.promise;
    await app.stop();
    expect(log).toEqual(["-db"]);
  },
);

test.each([
  ["named plugin", (start) => ({ name: "db", start, stop: start })],
  ["function", (start) => start],
])("a %s does not start if an observer of its beginning stops the app", async (_, toPlugin) => {
  const app = Appcore();
  const states = [];
  observe(app, ({ type, phase }) => type === "plugin" && phase === "starting" && app.stop());
  await app.use(toPlugin(() => states.push(app.state))).reached("stopped");
  expect(states).toEqual([]);
});

test("a subscriber of the actor may add a plugin with an unmet need while another is added", async () => {
  const app = Appcore();
  const admin = { name: "admin", needs: ["db"] };
  app.actor.subscribe(() => app.use(admin));
  await app.use({ name: "web", needs: ["db"] }, { name: "db" }).reached("running");
  expect(app.waiting).toEqual([]);
});
