require("./scenarios.cjs")({
  test,
  timers: {
    fake: jest.useFakeTimers,
    advance: jest.advanceTimersByTime,
    restore: jest.useRealTimers,
  },
  appcore: require("appcore"),
  node: require("appcore/node"),
});
