import { tick } from "../../machines/clock.js";
import type { ConfigWrite } from "../../machines/config/applyWrite.js";
import { own, type Table } from "../../machines/config/Table.js";
import type { ChartEvent, ChartContext, StateName } from "../../machines/lifecycleTypes.js";
import { hasGivenUp, stateName, statePath, type ChartSnapshot } from "../../machines/snapshots.js";
import type { ConfigLoader } from "../config/ConfigLoader.js";
import { ConfigStore } from "../config/ConfigStore.js";
import { AppSecrets } from "../secrets/AppSecrets.js";
import { printable } from "../secrets/printable.js";
import { Driver, type TurnListener } from "./base/Driver.js";
import { Emitter } from "./base/Emitter.js";
import { Journal } from "./base/Journal.js";
import type { JournalEvent } from "./base/JournalEvent.js";
import { warn } from "./base/platform.js";
import { Problems } from "./base/Problems.js";
import type { ServiceRecord } from "./base/ServiceStatus.js";
import { Background } from "./base/Background.js";
import { Abort } from "./lifecycle/Abort.js";
import { Errors } from "./lifecycle/Errors.js";
import { Hooks } from "./lifecycle/Hooks.js";
import type { LateStart } from "./lifecycle/LateStart.js";
import { Locks } from "./lifecycle/Locks.js";
import { StateWaiters } from "./lifecycle/StateWaiters.js";
import { isStarting } from "./lifecycle/states.js";
import { UserCode } from "./lifecycle/UserCode.js";
import type { PlainPlugin } from "./plugins/checkPlugin.js";
import { PluginRegistry } from "./plugins/PluginRegistry.js";
import { StartDeadlines } from "./plugins/StartDeadlines.js";
import { Shutdown } from "./shutdown/Shutdown.js";
import { StopWaits } from "./shutdown/StopWaits.js";

/** The inside of one app. It makes the parts, and passes on to them what the actor does. */
export class Core<App extends object> implements TurnListener {
  readonly id = `app-${Math.random().toString(36).slice(2, 10)}`;
  /** When it was made, in milliseconds since 1970. */
  readonly beganAt = Date.now();
  readonly app: App;
  readonly background = new Background();
  readonly emitter = new Emitter();
  readonly journal: Journal = new Journal(() => this.secrets.noteQuote());
  readonly problems = new Problems(this.journal);
  readonly abort = new Abort();
  readonly waits = new StopWaits(this.background);
  readonly driver: Driver;
  readonly config: ConfigStore;
  readonly secrets: AppSecrets;
  readonly waiters: StateWaiters<App>;
  readonly errors: Errors;
  readonly locks: Locks;
  readonly code: UserCode;
  readonly hooks: Hooks;
  readonly plugins: PluginRegistry;
  readonly startDeadlines: StartDeadlines;
  readonly shutdown: Shutdown;

  readonly children = new Set<Core<App>>();
  parent: Core<App> | undefined = undefined;
  readonly services = new Map<string, ServiceRecord>();
  /** Kept by `src/services`, of which the app itself knows nothing more. */
  serviceHost:
    | {
        checkNeeds(plugin: PlainPlugin): void;
        noteSupervised(): void;
        noteReload(): void;
        describeFailedCleanups(): string[];
      }
    | undefined = undefined;
  /** Set by the loader, before its first load. */
  loader: ConfigLoader | undefined = undefined;
  /** Set by `prepare` and by `run`. */
  lateStart: LateStart<App> | undefined = undefined;
  /** Set by `run`, and by whatever shows the app's problems. */
  slowWork: { noteMove(): void } | undefined = undefined;
  /** Set by `run`, on the app that it is given. */
  ownsProcess = false;
  /** Whether the state or the errors have changed since the actor was last idle. */
  #hasMoved = false;
  /** The error of `startTimeout`, from the chart's asking for it until the actor is idle. */
  #missedDeadline: unknown;
  /** The store's changes wait here until the chart has them, since observers read its context. */
  readonly #unrecorded: JournalEvent[] = [];

  constructor(app: App, builtIn: unknown) {
    const { background, journal, abort } = this;
    const state = (): StateName => this.state;
    this.app = app;

    const driver: Driver = (this.driver = new Driver(
      this,
      {
        cleanUp: () => shutdown.cleanUp(),
        now: tick,
        overdue: (timeout) => (this.#missedDeadline = this.startDeadlines.missedByApp(timeout)),
      },
      background,
    ));
    const secrets = (this.secrets = new AppSecrets({
      config: () => this.config.stored,
      layers: () => [...this.config.layers, ...this.config.refused],
      history: () =>
        [...journal.events(), ...this.#unrecorded].flatMap((event) =>
          "changes" in event ? event.changes : [],
        ),
      quotes: () => [
        ...journal.quotes(),
        ...this.context.errors,
        ...this.problems.list.map(({ error }) => error),
        ...Array.from(this.locks.held, ({ label }) => label),
        ...[...this.services.values()].flatMap(({ status }) => [status.error, status.checks]),
      ],
    }));
    const unrecorded = this.#unrecorded;
    this.config = new ConfigStore(
      {
        publish: (event) => driver.publish(event),
        masker: () => secrets.masker,
        onChanges(event, changes) {
          secrets.noteChanges(changes);
          unrecorded.push({ type: "config", event, changes });
        },
        onBuiltIn: (builtIn) =>
          journal.record({ type: "config", event: "config.load", changes: [], builtIn }),
        onLayers: () => secrets.noteLayers(),
        onWithdrawn: (error) => this.reportConfigError(error, "A change was withdrawn"),
        onEndlessWatcher: (error) => errors.caught(error, undefined, undefined),
      },
      builtIn,
    );

    this.waiters = new StateWaiters(app, state, abort);
    const errors: Errors = (this.errors = new Errors(this));
    const locks = (this.locks = new Locks({
      journal,
      send: (event) => driver.actor.send(event),
      onRelease: () => plugins.checkForStall(),
    }));
    const code = (this.code = new UserCode(this));
    this.hooks = new Hooks(code, state);

    const plugins: PluginRegistry = (this.plugins = new PluginRegistry({
      code,
      errors,
      journal,
      locks,
      background,
      state,
      hasGivenUp: () => this.hasGivenUp,
      onStarted: ({ node, plain, run: owner }) =>
        shutdown.cleanups.add(
          plain?.stop ? { node, run: plain.stop, owner, isStop: true } : { node },
        ),
      onTimeout: (member, timeout) => this.startDeadlines.missedByPlugin(member, timeout),
    }));
    this.startDeadlines = new StartDeadlines(this);
    const shutdown: Shutdown = (this.shutdown = new Shutdown(this));
    // Vue leaves a sealed object alone. Private fields would not survive its proxies.
    Object.seal(this);
  }

  /** `application.name` or `name` in its config, or else the name that it was loaded under, or its id. */
  get name(): string {
    const { application, name } = this.config.stored;
    const given = [own(application, "name"), name].find((one) => typeof one === "string" && one);
    return (given as string | undefined) ?? this.loader?.applicationName ?? this.id;
  }

  get state(): StateName {
    return this.driver.state;
  }

  get statePath(): string {
    return statePath(this.driver.actor.getSnapshot());
  }

  get context(): ChartContext {
    return this.driver.context;
  }

  get hasGivenUp(): boolean {
    return hasGivenUp(this.driver.actor.getSnapshot());
  }

  get isStartingLate(): boolean {
    return this.context.isStartingLate;
  }

  /** Whether `run` has this app, or one that it is mounted in. */
  get isSupervised(): boolean {
    return this.ownsProcess || (this.parent?.isSupervised ?? false);
  }

  get isDraining(): boolean {
    const { parent } = this;
    return (
      this.statePath === "draining" ||
      (!!parent && (parent.isDraining || parent.state === "stopping"))
    );
  }

  /** Resolves when tasks and requests that are added now may begin. After a failed start it never does. */
  async whenStarted(): Promise<void> {
    const isLate = !isStarting(this.state);
    await new Promise((resolve) => this.hooks.add("running", resolve));
    if (isLate && this.lateStart) await this.lateStart.allowsWork();
  }

  family(): Set<Core<App>> {
    const family = new Set<Core<App>>([this]);
    for (const member of family) for (const child of member.children) family.add(child);
    return family;
  }

  /** Tells of a change to the config that was refused when it had no caller to throw at. */
  reportConfigError(error: unknown, what: string): void {
    if (this.code.emit("config:error", error)) return;
    warn(`${what}: ${printable(this.secrets.masker.message(error))}`);
  }

  configAfter(write: ConfigWrite | undefined): Table {
    if (write) this.config.writeForChart(write);
    return this.config.stored;
  }

  onEvent(event: ChartEvent, before: ChartSnapshot, after: ChartSnapshot): void {
    const { errors, isStartingLate } = after.context;
    if (event.type.startsWith("config.")) {
      while (this.#unrecorded.length) this.journal.record(this.#unrecorded.shift()!);
      return;
    }
    if (event.type === "stop") this.shutdown.noteStopAsked();
    if (errors !== before.context.errors) {
      this.#hasMoved = true;
      this.errors.noteRecorded(errors.at(-1), event);
    }
    if (isStartingLate !== before.context.isStartingLate) {
      this.#hasMoved = true;
      this.journal.record({ type: "lateStart", isWaiting: isStartingLate });
    }
    const [from, to] = [statePath(before), statePath(after)];
    if (from === to) return;
    this.#hasMoved = true;
    if (to === "draining") this.shutdown.noteDraining();
    if (after.hasTag("finished")) this.shutdown.noteCleanedUp();
    if (stateName(before) !== stateName(after)) this.hooks.noteEntry(stateName(after));
    this.journal.record({ type: "transition", from, to, event: event.type });
  }

  onIdle(): void {
    this.locks.noticeForeign(this.context.locks);
    if (this.#hasMoved) this.#announceMove();
    this.errors.announce();
    this.config.announce();
    this.hooks.announce();
  }

  #announceMove(): void {
    const missedDeadline = this.#missedDeadline;
    this.#missedDeadline = undefined;
    this.#hasMoved = false;
    const givesUp = this.hasGivenUp && !this.abort.reason;
    if (givesUp) this.abort.noteReason(this.state, this.context.errors[0], this.secrets);
    this.slowWork?.noteMove();
    this.waiters.announce();
    if (missedDeadline) this.plugins.abandon(this.plugins.starting, missedDeadline);
    if (!givesUp) return;
    this.abort.announce();
    this.plugins.skipBlocked();
  }
}
