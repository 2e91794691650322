import { Appcore, defineService, health } from "appcore";
import { configure } from "appcore/node";
import { fromPromise } from "xstate";
import { never, sleep } from "../../support/apps.js";
import { aborted } from "../../support/services.js";
import { broughtInBy, isValid, STOP_TIMEOUT } from "./drawGraph.js";
import { Life } from "./Life.js";
import { checkBegin, checkStopping } from "./rules.js";

const QUICK = 15;
/** Longer than most deadlines. */
const LATE = 90;
const START_TIMEOUT = 250;
const MAX_LIVES = 3000;
const START_GRACE = 200;
const DEFAULT_RETIRE_TIMEOUT = 300_000;

const validate = (value) =>
  isValid(value.n) ? { value } : { issues: [{ path: ["n"], message: "Expected a number." }] };

/** An app whose members fail, hang and finish late at random, and note all that they do. */
export class Program {
  broken = new Set();
  /** The kinds of thing that have happened. */
  happened = new Set();
  lives = [];
  cleanups = [];
  /** The messages of the faults that someone must hear of. */
  thrown = new Set();
  /** The parent's stream does not have those that come after it has forgotten the sub-app. */
  errorsOfSubApps = [];
  /** The members that the app has, each with the services that it had by then. */
  used = new Map();
  /** The spawned actors that have not ended. */
  actors = new Set();
  /** How many jobs wait for a timer of their own. */
  sleeping = 0;
  isCalm = false;
  isSupervised = false;
  /** What the app's loader reads, if it has one.  */
  file;
  /** Whether the settings have ever been in a state that may fail a required service. */
  hadBadSettings = false;
  #random;
  #plugins = new Map();
  #lifecycle;
  #faults = 0;

  constructor(members, random) {
    const { below, chance, pick } = (this.#random = random);
    this.members = members;
    this.trouble = pick([0, 0.05, 0.25, 0.4]);
    /** Trouble in the first start mostly ends the app before anything else can happen. */
    this.sparesStart = chance(0.6);
    this.sparesRequired = !this.trouble || chance(0.25);
    this.#lifecycle = { startTimeout: START_TIMEOUT, stopTimeout: STOP_TIMEOUT };
    if (chance(0.7)) this.#lifecycle.retireTimeout = pick([70, 200]);
    this.app = Appcore({ lifecycle: { ...this.#lifecycle, drainDelay: below(30) } });
    this.app.on("error", () => {}).on("config:error", () => {});
    for (const member of members)
      this.app.watch(member.name, () => (member.writtenAt = Date.now()));
    this.app.signal.addEventListener("abort", () => {
      if (this.app.signal.reason.cause?.code !== "APPCORE_TIMEOUT") return;
      // A start that has missed the app's deadline counts as ended, even if its signal aborted earlier.
      for (const { jobs, member, isStopping } of this.lives)
        for (const job of isStopping && !member.optional ? jobs : [])
          if (job.kind === "start") jobs.delete(job);
    });
    if (chance(0.25)) this.#addLoader();
    if (chance(0.3)) this.#supervise();
  }

  #addLoader() {
    const file = (this.file = { tables: {}, isBroken: false });
    const acquirer = () => {
      if (file.isBroken) throw new Error("The file is broken.");
      return file.tables;
    };
    this.happened.add("the app has a loader");
    this.app.use(configure({ application: { name: "schedule" }, acquirer }));
  }

  /** `run` would take the whole process, so this sets only the mark by which services know of it. */
  #supervise() {
    this.app[Symbol.for("appcore.core")].ownsProcess = this.isSupervised = true;
    this.happened.add("the app is supervised");
  }

  /** A schema that now and then answers late or never, once the app runs. */
  #schemaOf(member) {
    const mayHang = (value) => {
      const hangs =
        this.app.state === "running" && this.#goesWrong({ member }) && this.#random.chance(0.5);
      if (!hangs) return validate(value);
      this.happened.add("a schema hangs");
      member.hasHung = true;
      this.hadBadSettings ||= !!this.file;
      return this.#random.chance(0.5) ? never() : this.#sleep(LATE).then(() => validate(value));
    };
    return { "~standard": { version: 1, vendor: "test", validate: mayHang } };
  }

  rule(holds, text) {
    if (!holds) this.broken.add(text);
  }

  use(members) {
    for (const member of members) {
      const before = [...this.used.keys()].filter(({ kind }) => kind === "service");
      for (const one of [member, ...broughtInBy(member)])
        if (!this.used.has(one) && !this.app.signal.aborted) this.used.set(one, before);
    }
    this.app.use(...members.map((member) => this.pluginOf(member)));
  }

  pluginOf(member) {
    if (!this.#plugins.has(member)) {
      const make = { service: this.#service, plain: this.#plain, subApp: this.#subApp };
      this.#plugins.set(member, make[member.kind].call(this, member));
    }
    return this.#plugins.get(member);
  }

  /** The life whose value a service gives now, or that of a plain plugin which has started. */
  currentOf(member) {
    if (member.kind !== "service") return this.livesOf(member).find(({ isUp }) => isUp);
    try {
      return this.pluginOf(member).get(this.app);
    } catch {
      return undefined;
    }
  }

  livesOf(member) {
    return this.lives.filter((life) => life.member === member);
  }

  #goesWrong({ member }) {
    const isSpared =
      this.sparesRequired ||
      (this.sparesStart && this.app.state !== "running" && !this.app.signal.aborted);
    return !this.isCalm && (member.optional || !isSpared) && this.#random.chance(this.trouble);
  }

  #fault(life, what) {
    const message = `fault ${++this.#faults} in the ${what} of ${life.name}.`;
    // A start that was cut off fails only in the stream, which has forgotten a sub-app that is stopped.
    if (what !== "start" || !life.member.wasStopped) this.thrown.add(message);
    this.happened.add(`${what} throws`);
    return new Error(message);
  }

  async #sleep(ms) {
    this.sleeping++;
    await sleep(ms);
    this.sleeping--;
  }

  /** Work that is quick, or throws, hangs or finishes late. */
  async #work(life, job) {
    const { below, chance, pick } = this.#random;
    const how = this.#goesWrong(life) ? pick(["throw", "hang", "late", "late throw"]) : "quick";
    life.jobs.add(job);
    if (how === "hang") return never();
    await (how.startsWith("late") ? this.#sleep(LATE) : chance(0.5) && this.#sleep(below(QUICK)));
    life.jobs.delete(job);
    if (how.endsWith("throw")) throw this.#fault(life, job.kind);
  }

  #begin(member, needs) {
    const life = new Life(member, this.lives.length, needs);
    life.hurriedAt = this.app.signal.aborted ? Date.now() : Infinity;
    this.rule(this.lives.push(life) < MAX_LIVES, "the starts never ended");
    if (this.lives.length === MAX_LIVES) this.app.stop().catch(() => {});
    return life;
  }

  /** A cleanup that comes after its start was left behind is not waited for. */
  #cleanupFor(life, isAwaited = true) {
    const cleanup = { name: life.name, runs: 0 };
    this.cleanups.push(cleanup);
    if (isAwaited) life.cleanups.push(cleanup);
    return () => {
      cleanup.runs++;
      return this.#work(life, { kind: "cleanup", since: Date.now(), isLate: !isAwaited });
    };
  }

  #service(member) {
    const { name, optional, refreshable, retry, timeout, stopTimeout, replaceAfter } = member;
    const byName = (members) =>
      Object.fromEntries(members.map((one) => [one.name, this.pluginOf(one)]));
    return defineService({
      ...{ name, optional, refreshable, retry, timeout, stopTimeout, replaceAfter },
      needs: byName(member.needs),
      follows: byName(member.follows),
      wants: byName(member.wants),
      after: member.after.map((one) => one.name).concat(member.isStuck ? "nobody" : []),
      config: member.hasSchema ? this.#schemaOf(member) : undefined,
      start: (scope) => this.#startService(member, scope),
    });
  }

  async #startService(member, scope) {
    const { app, needs, follows, wants, config, signal, defer, task, check, spawn } = scope;
    const { chance } = this.#random;
    const life = this.#begin(member, Object.values(needs));
    const start = { kind: "start", since: Date.now(), limit: member.timeout ?? START_TIMEOUT };
    Object.assign(life, { follows, wants, n: config ? config.n : app.get([member.name, "n"]) });
    life.mayHaveReadLater = !config && member.writtenAt === Date.now();
    if (health(app).services[member.name].state !== "starting")
      life.replaces = this.currentOf(member);
    checkBegin(this, life);
    signal.addEventListener("abort", () => {
      // A start that missed its own deadline or the app's counts as ended at once.
      if ((signal.reason.cause ?? signal.reason).code === "APPCORE_TIMEOUT")
        life.jobs.delete(start);
      // A start whose table has changed gets only a moment, which a short stopTimeout shortens.
      if (member.writtenAt >= start.since || life.n !== app.get([member.name, "n"])) {
        const grace = Math.min(START_GRACE, (member.stopTimeout ?? STOP_TIMEOUT) >> 1);
        if (!app.signal.aborted)
          start.limit = Math.min(start.limit, Date.now() + grace - start.since);
      }
      // One that gave way never took over, even if a later one has.
      const hasServed = life.isUp && (life.wasCurrent || !life.replaces);
      if (member.kind === "service" && hasServed && this.currentOf(member)?.number > life.number) {
        const byDefault = Math.max(DEFAULT_RETIRE_TIMEOUT, member.stopTimeout ?? 0);
        life.retiresAt = Date.now() + (this.#lifecycle.retireTimeout ?? byDefault);
      }
      this.#noteStopping(life);
    });
    defer(this.#cleanupFor(life));
    life.hasTask = chance(0.5);
    life.pauses = life.hasTask && chance(0.3);
    if (life.hasTask)
      task((signal) => this.#runTask(life, signal), { pauseWhileUnhealthy: life.pauses });
    if (chance(0.4)) this.#addCheck(life, check);
    if (chance(0.2)) spawn(fromPromise(({ signal }) => this.#runActor(life, signal)));
    await this.#work(life, start);
    defer(this.#cleanupFor(life, !life.isStopping));
    life.isUp = !life.isStopping;
    return life;
  }

  #noteStopping(life) {
    life.stoppingSince ??= Date.now();
    checkStopping(this, life);
  }

  /** Resolves when the signal aborts, unless it crashes first. */
  async #runUntil(signal, life, what) {
    const crash = this.#goesWrong(life) && sleep(this.#random.below(100));
    await Promise.race([aborted(signal), crash || never()]);
    if (signal.aborted) return;
    life.hadTrouble = true;
    throw this.#fault(life, what);
  }

  async #runTask(life, signal) {
    const hasTask = (other) =>
      [...other.jobs].some((job) => job.kind === "task" && other.counts(job));
    this.rule(!this.livesOf(life.member).some(hasTask), `tasks of ${life.name} overlapped`);
    const job = { kind: "task" };
    life.jobs.add(job);
    await this.#runUntil(signal, life, "task").catch((error) => {
      life.jobs.delete(job);
      life.taskThrewAt = Date.now();
      throw error;
    });
    if (!life.isStopping) this.happened.add("a task is paused");
    await this.#work(life, job);
  }

  async #runActor(life, signal) {
    this.actors.add(life);
    await this.#runUntil(signal, life, "actor").finally(() => this.actors.delete(life));
  }

  #addCheck(life, check) {
    const { below, chance } = this.#random;
    const options = {
      every: 30 + below(50),
      timeout: 10,
      critical: chance(0.7),
      failures: 1 + below(3),
      early: chance(0.8),
    };
    const seen = { ...options, failedInRow: 0, hasPassed: false };
    let sickUntil = 0;
    life.checks.push(seen);
    check(async (signal) => {
      if (this.#goesWrong(life)) sickUntil = Date.now() + 1 + below(200);
      if (Date.now() >= sickUntil) return Object.assign(seen, { failedInRow: 0, hasPassed: true });
      life.hadTrouble = true;
      if (chance(0.3)) return aborted(signal).then(() => (seen.failedInRow++, never()));
      seen.failedInRow++;
      const error = this.#fault(life, "check");
      // The answer of a check that is cut off by its service's stop no longer counts.
      signal.onabort = () => this.thrown.delete(error.message);
      throw error;
    }, options);
  }

  #plain(member) {
    let life, stop;
    const stopping = (cleanup) => () => (this.#noteStopping(life), cleanup());
    return {
      name: member.name,
      needs: member.needs.map(({ name }) => name),
      start: async (app) => {
        const services = member.needs.filter(({ kind }) => kind === "service");
        life = this.#begin(member, services.map((need) => this.currentOf(need)).filter(Boolean));
        checkBegin(this, life);
        if (member.defers) app.defer(stopping(this.#cleanupFor(life)));
        await this.#work(life, { kind: "start", since: Date.now(), limit: QUICK });
        life.isUp = true;
        if (member.hasStop) stop = stopping(this.#cleanupFor(life, !app.signal.aborted));
      },
      ...(member.hasStop && { stop: () => stop() }),
    };
  }

  #subApp(member) {
    const child = Appcore({ lifecycle: this.#lifecycle });
    child.on("error", (error) => this.errorsOfSubApps.push(error));
    child.signal.addEventListener("abort", () => {
      for (const life of this.livesOf(member)) life.cutOffAt = Date.now() + STOP_TIMEOUT;
    });
    return child.use(this.#service(member));
  }
}
