import * as appcore from "appcore";
import * as node from "appcore/node";
import addTests from "./scenarios.cjs";

const { jest } = import.meta;
addTests({
  test,
  timers: {
    fake: jest.useFakeTimers,
    advance: jest.advanceTimersByTime,
    restore: jest.useRealTimers,
  },
  appcore,
  node,
});

test("the app has its directories on macOS", async () => {
  Object.defineProperty(process, "platform", { value: "darwin" });
  const app = await node.prepare({ application: { name: "shop" }, acquirer: () => ({}) });
  expect(app.directories.cache).toMatch(/Library.Caches.shop$/);
  await app.stop();
});
