import { own } from "../../machines/config/Table.js";
import type {
  ChartContext,
  ChartEvent,
  ChartSnapshot,
  StateName,
} from "../../machines/lifecycleTypes.js";
import type { ConfigLoader } from "../config/ConfigLoader.js";
import { ConfigStore } from "../config/ConfigStore.js";
import { AppSecrets } from "../secrets/AppSecrets.js";
import { printable } from "../secrets/printable.js";
import { Background } from "./base/Background.js";
import { Driver } from "./base/Driver.js";
import { Emitter } from "./base/Emitter.js";
import { Journal } from "./base/Journal.js";
import type { JournalEvent } from "./base/JournalEvent.js";
import { warn } from "./base/platform.js";
import { Problems } from "./base/Problems.js";
import type { ServiceRecord } from "./base/ServiceStatus.js";
import { Abort } from "./lifecycle/Abort.js";
import { Errors } from "./lifecycle/Errors.js";
import { Hooks } from "./lifecycle/Hooks.js";
import type { LateStart } from "./lifecycle/LateStart.js";
import { Locks } from "./lifecycle/Locks.js";
import { isStarting, stateName, statePath } from "./lifecycle/states.js";
import { StateWaiters } from "./lifecycle/StateWaiters.js";
import { UserCode } from "./lifecycle/UserCode.js";
import type { PlainPlugin } from "./plugins/checkPlugin.js";
import { PluginRegistry } from "./plugins/PluginRegistry.js";
import { StartDeadlines } from "./plugins/StartDeadlines.js";
import { Shutdown } from "./shutdown/Shutdown.js";
import { StopWaits } from "./shutdown/StopWaits.js";

/** What the app knows of the part of `src/services` that looks after its services. */
interface ServiceHost {
  checkNeeds(plugin: PlainPlugin): void;
  noteSupervised(): void;
  noteReload(): void;
  describeFailedCleanups(): string[];
}

/** The inside of one app. It makes the parts, and passes on to them what the actor does. */
export class Core<App extends object> {
  readonly id = `app-${Math.random().toString(36).slice(2, 10)}`;
  /** When it was made, in milliseconds since 1970. */
  readonly beganAt = Date.now();
  readonly app: App;
  readonly background = new Background();
  readonly emitter = new Emitter();
  readonly journal: Journal = new Journal(() => this.secrets.noteQuote());
  readonly problems = new Problems(this.journal);
  readonly driver: Driver = new Driver(this);
  readonly abort = new Abort();
  readonly errors: Errors = new Errors(this);
  readonly waiters: StateWaiters = new StateWaiters(this);
  readonly locks: Locks = new Locks(this);
  readonly code: UserCode = new UserCode(this);
  readonly hooks: Hooks = new Hooks(this);
  readonly plugins: PluginRegistry = new PluginRegistry(this);
  readonly startDeadlines: StartDeadlines = new StartDeadlines(this);
  readonly waits = new StopWaits(this.background);
  readonly secrets: AppSecrets;
  readonly config: ConfigStore;
  readonly shutdown: Shutdown;

  readonly children = new Set<Core<App>>();
  parent: Core<App> | undefined;
  readonly services = new Map<string, ServiceRecord>();
  /** Set by the first service. */
  serviceHost: ServiceHost | undefined;
  /** Set by the loader, before its first load. */
  loader: ConfigLoader | undefined;
  /** Set by `prepare` and by `run`. */
  lateStart: LateStart | undefined;
  /** Set by `run`, and by whatever shows the app's problems. */
  slowWork: { noteMove(): void } | undefined;
  /** Set by `run`, on the app that it is given. */
  ownsProcess = false;
  /** The store's changes wait here until the chart has them, since observers read its context. */
  readonly #unrecorded: JournalEvent[] = [];

  constructor(app: App, builtIn: unknown) {
    const { driver, errors, journal } = this;
    const unrecorded = this.#unrecorded;
    this.app = app;
    const secrets = (this.secrets = new AppSecrets({
      config: () => this.config.stored,
      layers: () => [...this.config.layers, ...this.config.refused],
      history: () =>
        [...journal.events(), ...unrecorded].flatMap((event) =>
          event.type === "config" ? event.changes : [],
        ),
      quotes: () => [
        ...journal.quotes(),
        ...this.context.errors,
        ...this.problems.list.map(({ error }) => error),
        ...Array.from(this.locks.held, ({ label }) => label),
        ...[...this.services.values()].flatMap(({ status, actors }) => [
          status.error,
          status.checks,
          ...Array.from(actors, ({ context }) => context),
        ]),
      ],
    }));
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
        onEndlessWatcher: (error) => errors.caught(error),
      },
      builtIn,
    );
    this.shutdown = new Shutdown(this);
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
    return stateName(this.driver.actor.getSnapshot());
  }

  /** The chart's innermost state, such as `draining` or `fail.rollingBack`. */
  get statePath(): string {
    return statePath(this.driver.actor.getSnapshot());
  }

  get context(): ChartContext {
    return this.driver.actor.getSnapshot().context;
  }

  /** Whether the app was stopped, or its start has failed. An error dooms a start while locks remain. */
  get hasGivenUp(): boolean {
    const { state } = this;
    return isStarting(state) ? this.context.errors.length > 0 : state !== "running";
  }

  /** Whether `run` or `reached` waits for plugins that were added after the app began to run. */
  get isStartingLate(): boolean {
    return this.lateStart?.isWaiting ?? false;
  }

  /** Whether `run` has this app, or one that it is mounted in. */
  get isSupervised(): boolean {
    return this.ownsProcess || (this.parent?.isSupervised ?? false);
  }

  /** Whether this app, or one that it is mounted in, is draining. So is a sub-app until its turn in a stop. */
  get isDraining(): boolean {
    const { parent } = this;
    if (this.statePath === "draining") return true;
    return !!parent && (parent.isDraining || parent.state === "stopping");
  }

  /** Resolves when tasks and requests that are added now may begin. After a failed start it never does. */
  async whenStarted(): Promise<void> {
    const isLate = !isStarting(this.state);
    await new Promise((resolve) => this.hooks.add("running", resolve));
    if (isLate && this.lateStart) await this.lateStart.allowsWork();
  }

  /** This app and all that is mounted in it, at any depth. */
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

  onEvent(event: ChartEvent, before: ChartSnapshot, after: ChartSnapshot): void {
    if (event.type.startsWith("config.")) {
      while (this.#unrecorded.length) this.journal.record(this.#unrecorded.shift()!);
      return;
    }
    const { errors } = after.context;
    if (event.type === "stop") this.shutdown.noteStopAsked();
    if (errors !== before.context.errors) this.errors.noteRecorded(errors.at(-1), event);
    const [from, to] = [statePath(before), statePath(after)];
    if (from === to) return;
    this.lateStart?.setWaiting(false);
    if (to === "draining") this.shutdown.noteDraining();
    if (after.hasTag("finished")) this.shutdown.noteCleanedUp();
    if (stateName(before) !== stateName(after)) this.hooks.noteEntry(stateName(after));
    this.journal.record({ type: "transition", from, to, event: event.type });
  }

  onIdle(): void {
    this.startDeadlines.follow();
    this.locks.noticeForeign(this.context.locks);
    this.#announceProgress();
    this.errors.announce();
    this.config.announce();
    this.hooks.announce();
  }

  /** Tells those who wait how the start or the stop stands. Each acts only on what is new to it. */
  #announceProgress(): void {
    const givesUp = this.hasGivenUp && !this.abort.reason;
    if (givesUp) this.abort.noteReason(this.state, this.context.errors[0], this.secrets);
    this.slowWork?.noteMove();
    this.waiters.announce();
    this.startDeadlines.abandonOverdue();
    if (!givesUp) return;
    this.abort.announce();
    this.plugins.skipBlocked();
  }
}
