import * as appcore from "appcore";
import * as node from "appcore/node";
import { test, vi } from "vitest";
import addTests from "./scenarios.cjs";

addTests({
  test,
  timers: { fake: vi.useFakeTimers, advance: vi.advanceTimersByTime, restore: vi.useRealTimers },
  appcore,
  node,
});
