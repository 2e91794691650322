import { Appcore, defineService } from "appcore";
import { observe } from "appcore/inspect";
import { vi } from "vitest";
import { never, sleep } from "../support/apps.js";
import { aborted } from "../support/services.js";

const QUICK = 20;
const ATTEMPT_TIMEOUT = 40;
const STOP_TIMEOUT = 50;
/** Longer than every deadline. */
const LATE = 90;

/** A small seeded generator (a linear congruential one), so that a seed names a schedule. */
function generator(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const next = () => ((state = (Math.imul(state, 1_664_525) + 1_013_904_223) | 0) >>> 0) / 2 ** 32;
  return {
    next,
    below: (limit) => Math.floor(next() * limit),
    chance: (share) => next() < share,
  };
}

/** Lets every microtask run, and nothing else, so that only the fake timers move the app. */
const settle = () => new Promise((resolve) => process.nextTick(resolve));

/**
 * Runs one random graph of services and plain plugins through random trouble, under fake timers.
 * Returns the rules that were broken, and counts of what happened.
 */
export async function runSchedule(seed, warnings) {
  const { next, below, chance } = generator(seed);
  // The jitter of retries is seeded too. Vitest would remember a spy from every schedule.
  const { random } = Math;
  Math.random = next;
  const broken = [];
  const rule = (holds, text) => holds || broken.push(text);
  const thrown = [];
  const cleanups = [];
  const instances = [];
  const trouble = [0, 0.05, 0.25][below(3)];
  const fault = () => {
    thrown.push(`fault ${thrown.length}.`);
    return new Error(thrown.at(-1));
  };

  /** Work that is quick, or throws, hangs or finishes late. It is `busy` until it counts as ended. */
  function work(instance, countsFor) {
    const kind = chance(trouble) ? ["throw", "hang", "late", "late throw"][below(4)] : "quick";
    const job = { until: Date.now() + countsFor };
    instance.jobs.add(job);
    if (kind === "hang") return never();
    const wait = kind.startsWith("late") ? sleep(LATE) : chance(0.5) && sleep(below(QUICK));
    return Promise.resolve(wait).then(() => {
      instance.jobs.delete(job);
      if (kind.endsWith("throw")) throw fault();
    });
  }
  const isBusy = ({ jobs }) => [...jobs].some(({ until }) => Date.now() < until);
  const lives = (instance) =>
    !instance.isStopping || isBusy(instance) || instance.cleanups.some(({ runs }) => !runs);

  function begin(name, needs) {
    const instance = { name, needs, jobs: new Set(), cleanups: [], isStopping: false };
    for (const need of needs)
      rule(need.isUp && !need.isStopping, `${name} started without ${need.name}`);
    instances.push(instance);
    return instance;
  }

  function noteStopping(instance) {
    instance.isStopping = true;
    const users = instances.filter((other) => other.needs.includes(instance) && lives(other));
    rule(!users.length, `${instance.name} was stopped under ${users[0]?.name}`);
  }

  function cleanupFor(instance) {
    const cleanup = { name: instance.name, runs: 0 };
    cleanups.push(cleanup);
    instance.cleanups.push(cleanup);
    // One that comes after its attempt was left behind is not waited for.
    const countsFor = instance.isStopping ? 0 : STOP_TIMEOUT;
    if (!countsFor) instance.cleanups.pop();
    return () => (cleanup.runs++, work(instance, countsFor));
  }

  const tasks = new Set();
  async function runTask(instance, signal) {
    const rivals = [...tasks].filter(
      (task) => task.name === instance.name && task.instance !== instance,
    );
    rule(
      rivals.every(({ until }) => Date.now() >= until),
      `tasks of ${instance.name} overlapped`,
    );
    const task = { name: instance.name, instance, until: Infinity };
    tasks.add(task);
    try {
      const crashes = chance(trouble) && sleep(below(100)).then(() => true);
      if (await Promise.race([aborted(signal).then(() => false), crashes || never()]))
        throw fault();
      task.until = Date.now() + STOP_TIMEOUT;
      await work(instance, STOP_TIMEOUT);
    } finally {
      tasks.delete(task);
    }
  }

  /** The answer of a check that is cut off by its service's stop no longer counts. */
  const cutOff = new Set();
  async function probe(signal) {
    if (!chance(trouble)) return true;
    if (chance(0.5)) return never();
    const error = fault();
    signal.onabort = () => cutOff.add(error.message);
    throw error;
  }

  const plain = new Map();
  function makeService(name, earlier) {
    const after = earlier.filter((one) => !one.get).map((one) => one.name);
    return defineService({
      name,
      needs: Object.fromEntries(earlier.filter((one) => one.get).map((one) => [one.name, one])),
      after,
      refreshable: chance(0.9),
      retry: { attempts: 1 + below(3), delay: below(20) },
      timeout: chance(0.7) ? ATTEMPT_TIMEOUT : undefined,
      async start({ needs, signal, defer, task, check }) {
        const instance = begin(name, [
          ...Object.values(needs),
          ...after.map((one) => plain.get(one)),
        ]);
        signal.addEventListener("abort", () => {
          // A start that missed a deadline counts as ended at once.
          if (signal.reason.code === "APPCORE_TIMEOUT") instance.jobs.clear();
          noteStopping(instance);
        });
        defer(cleanupFor(instance));
        if (chance(0.5)) task((signal) => runTask(instance, signal));
        if (chance(0.5)) check(probe, { every: 30 + below(50), timeout: 10 });
        await work(instance, ATTEMPT_TIMEOUT);
        defer(cleanupFor(instance));
        return Object.assign(instance, { isUp: true });
      },
    });
  }

  function makePlain(name, earlier) {
    let cleanup;
    return {
      name,
      needs: earlier.map((one) => one.name),
      async start(app) {
        const instance = begin(
          name,
          earlier.map((one) => one.get?.(app) ?? plain.get(one.name)),
        );
        // Until it has started it has no stop, so only its work keeps it alive.
        plain.set(name, Object.assign(instance, { isStopping: true }));
        await work(instance, QUICK);
        Object.assign(instance, { isUp: true, isStopping: app.signal.aborted });
        cleanup = cleanupFor(instance);
      },
      stop: () => (noteStopping(plain.get(name)), cleanup()),
    };
  }

  const began = Date.now();
  const plugins = [];
  for (let count = 1 + below(7); count > 0; count--) {
    const earlier = plugins.filter(() => chance(0.35));
    plugins.push((chance(0.8) ? makeService : makePlain)(`p${plugins.length}`, earlier));
  }

  const lifecycle = { startTimeout: 250, stopTimeout: STOP_TIMEOUT };
  const app = Appcore({ lifecycle: { ...lifecycle, drainDelay: below(30) } }).on("error", () => {});
  const told = [];
  observe(app, ({ error }) => error && told.push(error.message));
  const services = plugins.filter((plugin) => plugin.get);
  const added = chance(0.8) ? plugins.length : below(plugins.length + 1);
  app.use(...plugins.slice(0, added).reverse());
  setTimeout(() => app.use(...plugins.slice(added)), below(300));

  const answers = [];
  let asked = 0;
  for (let count = services.length && below(8); count > 0; count--) {
    const service = services[below(services.length)];
    const refresh = () => (asked++, service.refresh(app).then((answer) => answers.push(answer)));
    setTimeout(chance(0.5) ? refresh : () => app.set([service.name, "n"], count), below(400));
  }
  if (chance(0.2)) setTimeout(() => app.actor.send({ type: "drain" }), below(400));
  let stoppedAt;
  setTimeout(
    () =>
      void app
        .stop()
        .catch(() => {})
        .then(() => (stoppedAt = Date.now())),
    below(500),
  );

  await settle();
  while (vi.getTimerCount() && Date.now() - began < 20_000) {
    vi.advanceTimersToNextTimer();
    await settle();
  }
  Math.random = random;

  rule(stoppedAt !== undefined, "stop() never settled");
  rule(!vi.getTimerCount(), "a timer was left");
  rule(answers.length === asked, "a refresh was never answered");
  for (const { name, runs } of cleanups) rule(runs === 1, `a cleanup of ${name} ran ${runs} times`);
  const heard = [...told, ...warnings.splice(0).map(({ message }) => message)].join("\n");
  for (const message of thrown)
    rule(heard.includes(message) || cutOff.has(message), `${message} was lost`);
  vi.clearAllTimers();
  return {
    broken,
    faults: thrown.length,
    cleanups: cleanups.length,
    refreshes: answers.filter(Boolean).length,
  };
}
