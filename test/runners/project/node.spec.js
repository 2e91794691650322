import { mock, test } from "node:test";
import * as appcore from "appcore";
import * as node from "appcore/node";
import addTests from "./scenarios.cjs";

addTests({
  test,
  timers: {
    fake: () => mock.timers.enable(),
    advance: (milliseconds) => mock.timers.tick(milliseconds),
    restore: () => mock.timers.reset(),
  },
  appcore,
  node,
});
