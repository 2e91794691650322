import fc from "fast-check";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { heardApp, never, sleep } from "../support/apps.js";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const PATHS = [
  "",
  "fail",
  "stopping stopped",
  "ready",
  "ready fail",
  "ready stopping stopped",
  "ready running",
  "ready running stopping stopped",
];

test("in any order of wait, release, error and stop, hooks run once and states keep their order", async () => {
  const action = fc.constantFrom(
    "wait",
    "wait",
    "plugin",
    "release",
    "release",
    "release",
    "again",
    "hook",
    "tick",
    "tick",
    "microtask",
    "error",
    "stop",
  );
  const property = fc.asyncProperty(
    fc.array(fc.tuple(action, fc.nat(9)), { maxLength: 30, size: "max" }),
    async (steps) => {
      const { app } = heardApp();
      const [held, spent, states, runs, underLock] = [[], [], [], [], []];
      app.on("state", (state) => {
        states.push(state);
        if (/ready|running/.test(state) && (held.length || app.errors.length))
          underLock.push(state);
      });
      const actions = {
        wait: () => held.push(app.wait()),
        plugin: () => app.use(() => new Promise((resolve) => held.push(resolve))),
        release(pick) {
          const [release] = held.splice(pick % (held.length || 1), 1);
          if (release) spent.push(release);
          release?.();
        },
        again: (pick) => spent[pick % spent.length]?.(),
        hook(pick) {
          const index = runs.push(0) - 1;
          app.onState((pick % 6) - 1, () => void runs[index]++);
        },
        tick: () => vi.advanceTimersByTimeAsync(1),
        microtask: () => Promise.resolve(),
        error: (pick) => pick < 4 && app.error(pick),
        stop: (pick) => pick < 4 && void app.stop(),
      };
      for (const [name, pick] of steps) {
        const result = actions[name](pick);
        if (result instanceof Promise) await result;
      }
      await vi.runAllTimersAsync();

      expect(PATHS).toContain(states.join(" "));
      expect(underLock).toEqual([]);
      expect(runs.filter((count) => count > 1)).toEqual([]);
      expect(held.length > 0 || !/startup|ready/.test(app.state)).toBe(true);
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 1000 });
});

test("over random graphs with a throw, a hang or a stop, each started plugin stops once, before its needs", async () => {
  const node = fc.record({
    needs: fc.array(fc.nat(), { maxLength: 3 }),
    delay: fc.nat(5),
    order: fc.nat(),
    byLock: fc.boolean(),
  });
  const fault = fc.record({
    kind: fc.constantFrom("throw", "hang", "own timeout", "stop", "throwing stop", "hanging stop"),
    victim: fc.nat(),
    at: fc.nat(20),
  });
  const property = fc.asyncProperty(
    fc.array(node, { minLength: 1, maxLength: 10 }),
    fault,
    async (nodes, { kind, victim, at }) => {
      const { app } = heardApp({ lifecycle: { startTimeout: 1000, stopTimeout: 1000 } });
      const [started, stopped, early] = [[], [], []];
      const plugins = nodes.map(({ needs, delay, order, byLock }, index) => {
        const name = `p${index}`;
        const fault = index === victim % nodes.length && kind;
        const plugin = { name, order, needs: index ? needs.map((need) => `p${need % index}`) : [] };
        const finish = () => {
          if (fault === "throw") throw new Error(name);
          started.push(name);
        };
        plugin.timeout = fault === "own timeout" ? at + 1 : undefined;
        plugin.start = () => {
          early.push(...plugin.needs.filter((need) => !started.includes(need)));
          if (fault === "hang" || fault === "own timeout") return never();
          if (byLock) return void setTimeout(app.wait(finish), delay);
          return delay ? sleep(delay).then(finish) : finish();
        };
        plugin.stop = async () => {
          await sleep(delay);
          stopped.push(name);
          if (fault === "throwing stop") throw new Error(name);
          if (fault === "hanging stop") await never();
        };
        return plugin;
      });
      app.use(...plugins.toSorted((a, b) => a.order - b.order));
      const stop = () => void app.stop().catch(() => {});
      if (kind.endsWith("stop")) setTimeout(stop, at);
      // Without a hang all is over long before any deadline, so one left armed would show.
      await vi.advanceTimersByTimeAsync(/hang|timeout/.test(kind) ? 2700 : 200);

      expect(app.actor.getSnapshot().hasTag("finished")).toBe(true);
      expect([early, vi.getTimerCount()]).toEqual([[], 0]);
      expect(stopped).toHaveLength(started.length);
      expect(new Set(stopped)).toEqual(new Set(started));
      for (const { name, needs } of plugins.filter((plugin) => started.includes(plugin.name))) {
        for (const need of needs) expect(stopped.indexOf(name)).toBeLessThan(stopped.indexOf(need));
      }
    },
  );
  await fc.assert(property, { seed: 7, numRuns: 1000 });
});
