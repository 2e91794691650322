/** Now, on a clock that no change to the system's time can move. For deadlines and ages. */
export function tick(): number {
  return performance.now();
}

/** The whole milliseconds since a `tick()`. Fake timers may restart the clock, hence the floor of 0. */
export function ageOf(then: number): number {
  return Math.max(0, Math.round(tick() - then));
}
