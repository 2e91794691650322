import { health } from "appcore";
import { observe } from "appcore/inspect";
import { generator } from "../../support/random.js";
import { drawGraph, isValid, reach, waitsFor } from "./drawGraph.js";
import { Program } from "./Program.js";
import { checkHealth, findUnhealed, replacedWith } from "./rules.js";

/** Things are done to the app for this long. */
const BUSY = 500;
/** Retries may be a minute apart, and an old instance may take five to finish. */
const TIME_TO_HEAL = 20 * 60_000;

/** Lets every microtask run, and nothing else, so that only the fake timers move the app. */
const settle = () => new Promise((resolve) => process.nextTick(resolve));

/**
 * Runs one random graph through random trouble, on a fake clock. Returns the rules that were broken,
 * the kinds of thing that happened, and the story: the app's stream, with what was done to the app.
 */
export async function runSchedule(seed, clock, warnings) {
  const random = generator(seed);
  // The jitter of retries is seeded too. Vitest would remember a spy from every schedule.
  const original = Math.random;
  const { stackTraceLimit } = Error;
  Math.random = random.next;
  // Taking and masking the stacks of so many errors would cost more than all the rest.
  Error.stackTraceLimit = 0;
  try {
    return await new Schedule(random, clock).run(warnings);
  } finally {
    Math.random = original;
    Error.stackTraceLimit = stackTraceLimit;
    clock.reset();
  }
}

class Schedule {
  #random;
  #clock;
  #program;
  #story = [];
  /** The calls of `refresh` and `restart` that have no answer yet. */
  #unanswered = new Set();
  /** Whether the app is stopped only once it has healed. */
  #heals;

  constructor(random, clock) {
    this.#random = random;
    this.#clock = clock;
    this.#program = new Program(drawGraph(random), random);
    this.#heals = random.chance(0.5);
  }

  async run(warnings) {
    const { below, chance, next } = this.#random;
    const program = this.#program;
    const { app, members } = program;
    observe(app, (event) => this.#hear(event));
    app.signal.addEventListener("abort", () => this.#hurry(program.lives));
    const shuffled = members
      .map((one) => [next(), one])
      .sort(([a], [b]) => a - b)
      .map(([, one]) => one);
    for (const { name, optional } of members)
      if (optional && chance(0.1)) app.set([name, "enabled"], false);
    program.use(shuffled.filter(({ isLate }) => !isLate));
    this.#at(below(300), "use the rest", () =>
      program.use(shuffled.filter(({ isLate }) => isLate)),
    );
    this.#planActions();
    if (!this.#heals && chance(0.4))
      this.#at(below(BUSY), "drain", () => app.actor.send({ type: "drain" }));

    if (this.#heals) await this.#heal();
    let hasStopped = false;
    const stop = () =>
      app
        .stop()
        .catch(() => {})
        .then(() => (hasStopped = true));
    this.#at(this.#heals ? 0 : below(BUSY + 100), "stop", stop);
    if (!this.#heals && chance(0.3)) this.#stopWhenObserved(stop);
    // A reload that hangs has 30 s.
    await this.#pass(40_000);
    program.rule(hasStopped, "stop() never settled");
    this.#checkEnd(warnings.splice(0));
    return { broken: [...program.broken], happened: program.happened, story: this.#story, members };
  }

  /** An observer hears of a step in the middle of it, where a listener only hears afterwards. */
  #stopWhenObserved(stop) {
    let eventsLeft = 1 + this.#random.below(6);
    observe(this.#program.app, ({ type }) => {
      if ((type !== "refresh" && type !== "problem") || --eventsLeft) return;
      this.#note("an observer stops the app");
      this.#program.happened.add("an observer stops the app");
      void stop();
    });
  }

  #note(action) {
    this.#story.push({ type: "action", at: Date.now(), action });
  }

  /** Acts after a time, or from within a listener at one of the next changes of state. */
  #at(ms, action, act) {
    const { below, chance } = this.#random;
    const { app } = this.#program;
    let changesLeft = chance(0.3) ? 1 + below(6) : 0;
    const actNow = () => {
      clearTimeout(timer);
      app.off("service:change", onChange);
      this.#note(action);
      act();
    };
    const from = Date.now() + ms - 100;
    const onChange = () => Date.now() >= from && --changesLeft === 0 && actNow();
    const timer = setTimeout(actNow, ms);
    if (changesLeft) app.on("service:change", onChange);
  }

  async #pass(ms) {
    let isOver = false;
    setTimeout(() => (isOver = true), ms);
    await settle();
    while (!isOver) {
      this.#clock.next();
      await settle();
      if (this.#program.app.state === "running") checkHealth(this.#program);
    }
  }

  #planActions() {
    const { below, chance, pick } = this.#random;
    const program = this.#program;
    const services = program.members.filter(({ kind }) => kind === "service");
    const actions = [this.#ask, this.#ask, this.#changeTables, this.#changeTables, this.#switch];
    let time = 0;
    for (let count = services.length && below(10); count > 0; count--) {
      // Actions that come close together are the likeliest to get in each other's way.
      time = chance(0.4) ? Math.min(BUSY, time + pick([0, 1, below(30)])) : below(BUSY);
      pick(actions).call(this, time, services);
    }
    if (program.file && chance(0.4)) {
      this.#at(below(BUSY), "break the file", () => {
        program.hadBadSettings = program.file.isBroken = true;
      });
    }
    for (const member of program.members) {
      if (member.kind !== "subApp" || chance(0.5)) continue;
      this.#at(below(BUSY), `stop ${member.name}`, () => {
        member.wasStopped = true;
        program
          .pluginOf(member)
          .stop()
          .catch(() => {});
      });
    }
  }

  #ask(time, services) {
    const program = this.#program;
    const member = this.#random.pick(services);
    const kind = this.#random.pick(["refresh", "restart"]);
    this.#at(time, `${kind} ${member.name}`, async () => {
      const wasUsed = member.name in health(program.app).services;
      const before = program.lives.filter(({ isUp }) => isUp);
      const call = { kind, name: member.name };
      this.#unanswered.add(call);
      const succeeded = await program.pluginOf(member)[kind](program.app);
      this.#unanswered.delete(call);
      this.#note(`${kind} ${member.name} gave ${succeeded}`);
      program.happened.add(`${kind}() gives ${succeeded}`);
      const involved = replacedWith(program.members, member, kind);
      if (succeeded && kind === "restart") {
        const survivor = before.find((life) => involved.includes(life.member) && life.isAlive);
        program.rule(!survivor, `${survivor?.name} survived the restart of ${member.name}`);
      }
      const isAllowed = involved.every(
        (one) => one.kind === "service" && (kind === "restart" || one.refreshable),
      );
      const isSafe =
        this.#heals && program.sparesRequired && !member.optional && !program.hadBadSettings;
      if (wasUsed && isAllowed && isSafe)
        program.rule(succeeded, `the ${kind} of ${member.name} failed for no reason`);
    });
  }

  /** One write changes one table or several. It may be invalid, and it may be taken back. */
  #changeTables(time, services) {
    const { below, chance, pick } = this.#random;
    const program = this.#program;
    const { app, file } = program;
    const changed = new Set([pick(services), ...services.filter(() => chance(0.2))]);
    const values = [...changed].map(({ name }) => [name, chance(0.15) ? "invalid" : below(1000)]);
    const write = (entries) => {
      if (entries.some(([, n]) => !isValid(n))) program.hadBadSettings = true;
      const tables = Object.fromEntries(entries.map(([name, n]) => [name, { n }]));
      if (!file) return void app.set(tables);
      file.tables = { ...file.tables, ...tables };
      void app.reload();
    };
    this.#at(time, `set ${values.join(" ")}`, () => {
      const before = values.map(([name]) => [name, app.get([name, "n"]) ?? 0]);
      write(values);
      if (chance(0.3)) this.#at(below(60), `set back ${before.join(" ")}`, () => write(before));
    });
  }

  #switch(time, services) {
    const { below, pick } = this.#random;
    const program = this.#program;
    const member = pick(services.filter(({ optional }) => optional));
    if (!member) return;
    const set = (enabled) => program.app.set([member.name, "enabled"], enabled);
    const how = pick(["off", "on", "off and on at once", "off for a while"]);
    this.#at(time, `switch ${member.name} ${how}`, () => {
      if (how === "on") return set(true);
      for (const life of program.lives)
        if (reach(life.member, waitsFor).has(member)) life.mustEnd = true;
      set(false);
      if (how === "off and on at once") set(true);
      if (how === "off for a while")
        this.#at(below(80), `switch ${member.name} on`, () => set(true));
    });
  }

  #hurry(lives) {
    for (const life of lives) life.hurriedAt = Math.min(life.hurriedAt, Date.now());
  }

  #hear(event) {
    if (event.type !== "chart") this.#story.push(event);
    this.#noteHappened(event);
    this.#tellLives(event);
    this.#checkHarm(event);
  }

  #noteHappened({ type, kind, state, cause, name, error }) {
    const { happened, members } = this.#program;
    if (type === "refresh") happened.add(`a ${kind} is ${state}`);
    if (type === "service") happened.add(cause === "state" ? `a service is ${state}` : cause);
    if (type === "unmount") happened.add("a sub-app is forgotten");
    if (error?.code === "APPCORE_INVALID_CONFIG") happened.add("a table is refused");
    if (state === "up" && members.some((one) => one.isLate && one.name === name))
      happened.add("a service comes late");
  }

  /** Passes on the few things that a service's own code cannot see. */
  #tellLives({ type, state, cause, name, current, services, error }) {
    const { app, lives } = this.#program;
    if (type === "refresh" && state === "stopping")
      this.#hurry(lives.filter((life) => services.includes(life.name)));
    if (type !== "service") return;
    for (const life of lives.filter((one) => one.name === name)) {
      // The task of an old instance that outlasts its deadline fails the new one.
      if (cause === "task.failed" && error.code === "APPCORE_TIMEOUT") life.hadTrouble = true;
      // A listener may stop the app between this event and the abort of the service's signal.
      if (state === "stopping" && current && !app.signal.aborted) life.stopsEarly = true;
    }
  }

  /** Neither an optional service nor a valid change may harm the rest of the app. */
  #checkHarm({ type, state, phase, plugin, error, roots }) {
    const program = this.#program;
    const isOptional = (name) => program.members.some((one) => one.name === name && one.optional);
    const isSpared = program.sparesRequired && !program.hadBadSettings;
    const isOfOptionalStop = phase === "stop" && isOptional(plugin);
    // A file that does not load fails a start, whichever service asked for the load.
    const isOfLoad =
      error?.message === "The file is broken." || error?.code === "APPCORE_INVALID_CONFIG";
    const failsStart = program.file && isOfLoad && ["startup", "ready"].includes(program.app.state);
    if (type === "error" && !isOfOptionalStop && !failsStart)
      program.rule(!isSpared && !isOptional(plugin), `the app got an error: ${error.message}`);
    if (type !== "refresh" || state !== "stopping" || !isSpared) return;
    const asked = [...this.#unanswered].flatMap(({ kind, name }) =>
      kind === "restart" ? name : [],
    );
    for (const name of roots)
      program.rule(isOptional(name) || asked.includes(name), `${name} was restarted unasked`);
  }

  /** Ends the faults, and waits for every service to be as its config asks, and to stay so. */
  async #heal() {
    const program = this.#program;
    const hasFailedApp = (name) =>
      this.#story.some(({ type, plugin }) => type === "error" && plugin === name);
    await this.#pass(BUSY + 100);
    const end = Date.now() + TIME_TO_HEAL;
    program.isCalm = true;
    this.#note("the faults end");
    if (program.file) this.#mendFile();
    let unhealed = [];
    for (let wellFor = 0; wellFor < 2 && Date.now() < end;) {
      const starts = program.lives.length;
      await this.#pass(150);
      if (program.app.state !== "running") return;
      unhealed = findUnhealed(program, hasFailedApp);
      // Nothing ends the start of a late plain plugin that hangs, nor the wait of a service for it.
      const hangs = program.lives.some(({ member, jobs }) => member.kind === "plain" && jobs.size);
      if (this.#unanswered.size && !hangs)
        unhealed.push("a refresh or a restart had no answer at rest");
      if (program.lives.length > starts) unhealed.push("the app never came to rest");
      wellFor = unhealed.length ? 0 : wellFor + 1;
      // A jump spares thousands of checks. Work under way would take it for a missed deadline.
      if (unhealed.length && !program.sleeping) this.#clock.jump(20_000);
    }
    for (const problem of unhealed) program.rule(false, problem);
    if (program.lives.some(({ mustEnd }) => mustEnd))
      program.happened.add("a switch ends an instance");
    program.happened.add("an app heals");
  }

  #mendFile() {
    const { app, file } = this.#program;
    const valid = Object.entries(file.tables).filter(([, { n }]) => isValid(n));
    Object.assign(file, { tables: Object.fromEntries(valid), isBroken: false });
    void app.reload();
  }

  #checkEnd(warnings) {
    const program = this.#program;
    program.rule(!this.#clock.countTimers(), "a timer was left");
    program.rule(!this.#unanswered.size, "a refresh or a restart was never answered");
    program.rule(!program.actors.size, "an actor was left");
    for (const [name, { state }] of Object.entries(health(program.app).services))
      program.rule(
        ["stopped", "failed", "skipped", "off"].includes(state),
        `${name} ended ${state}`,
      );
    for (const { name, runs } of program.cleanups)
      program.rule(runs === 1, `a cleanup of ${name} ran ${runs} times`);
    const heard = [
      ...this.#story.map(({ error }) => error),
      ...program.errorsOfSubApps,
      ...warnings,
    ]
      .map((one) => one?.message)
      .join("\n");
    for (const message of program.thrown)
      program.rule(heard.includes(message), `${message} was lost`);
  }
}
