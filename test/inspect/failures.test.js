import { Appcore, defineService } from "appcore";
import { observe } from "appcore/inspect";
import { expect, test } from "vitest";

const E = new Error("boom");
const throwE = () => {
  throw E;
};

/** An app with a listener, and the owner, phase and consequence of each of its errors. */
function observed() {
  const app = Appcore().on("error", () => {});
  const failures = [];
  observe(app, ({ type, plugin, service, phase, consequence }) => {
    if (type === "error") failures.push([plugin, service, phase, consequence]);
  });
  return { app, failures };
}

test("a failed start and its rollback are told apart", async () => {
  const { app, failures } = observed();
  app.use({ name: "log", stop: throwE }, { name: "db", start: throwE });
  await app.stop().catch(() => {});
  expect(failures).toEqual([
    ["db", undefined, "start", "fail"],
    ["log", undefined, "stop", "fail"],
  ]);
});

test("a running app tells a late plugin, its own error and a spent task apart", async () => {
  const { app, failures } = observed();
  await app.reached("running");
  app.use({ name: "late", start: throwE }).error(E);
  app.use(defineService({ name: "worker", start: ({ task }) => task(throwE) }));
  await expect
    .poll(() => failures)
    .toEqual([
      ["late", undefined, "start", "none"],
      [undefined, undefined, "run", "none"],
      ["worker", true, "run", "crash"],
    ]);
  await app.stop();
});

test("one error that fails several services at once is one failure", async () => {
  const { app } = observed();
  app.use(...["a", "b"].map((name) => defineService({ name, start: throwE })));
  await app.reached("fail");
  expect(app.errors).toEqual([E]);
});
