import type { ConfigWrite } from "../../machines/config/applyWrite.js";
import type { Path } from "../../machines/config/keys.js";
import type { Table } from "../../machines/config/Table.js";
import type {
  ChartEvent,
  ConfigLoad,
  LifecycleContext,
  StateName,
} from "../../machines/lifecycleTypes.js";
import {
  stateName,
  statePath,
  type LifecycleActor,
  type LifecycleSnapshot,
} from "../../machines/snapshots.js";
import { ConfigReader } from "../config/ConfigReader.js";
import { changesOf } from "../config/changesOf.js";
import { Origins, type Explanation } from "../config/Origins.js";
import type { Appcore } from "./api/AppTypes.js";
import { Background } from "./base/Timers.js";
import { missedDeadline } from "./plugins/deadlines.js";
import { Driver, type Rider } from "./base/Driver.js";
import { Emitter, type Listener } from "./base/Emitter.js";
import { Ending } from "./shutdown/Shutdown.js";
import { Errors } from "./lifecycle/Errors.js";
import { Fate } from "./lifecycle/StateWaiters.js";
import { Hooks } from "./lifecycle/Hooks.js";
import { Journal } from "./base/Journal.js";
import { Locks } from "./lifecycle/Locks.js";
import { NamedPlugins } from "./plugins/PluginRegistry.js";
import { isThenable } from "./base/platform.js";
import type { PluginRun } from "./plugins/PluginRun.js";
import { Teardown } from "./shutdown/Cleanups.js";
import { Watchers } from "../config/Watchers.js";

/** The inside of one app: it joins the parts to the actor, and is the one caller of users' code. */
export class Core implements Rider {
  readonly id = `app-${Math.random().toString(36).slice(2, 10)}`;
  readonly app: Appcore;
  readonly driver: Driver;
  readonly actor: LifecycleActor;
  readonly background = new Background();
  readonly emitter = new Emitter();
  readonly journal = new Journal();
  readonly reader = new ConfigReader();
  readonly ending = new Ending(this);
  readonly errors = new Errors(this);
  readonly fate = new Fate(this);
  readonly hooks = new Hooks(this);
  readonly locks = new Locks(this);
  readonly plugins = new NamedPlugins(this);
  readonly teardown = new Teardown(this);
  readonly watchers = new Watchers(this);
  readonly children = new Set<Core>();
  origins = new Origins();
  parent: Core | undefined = undefined;
  /** The plugin whose code is running now. */
  owner: PluginRun | undefined = undefined;

  constructor(app: Appcore, builtIn: unknown) {
    this.app = app;
    this.reader.addBuiltIn(builtIn);
    const host = {
      cleanUp: () => this.teardown.run(),
      overdue: (timeout: number) => missedDeadline(this, timeout),
    };
    this.driver = new Driver(this, host, this.background);
    this.actor = this.driver.actor;
    // Vue leaves a sealed object alone. Private fields would not survive its proxies.
    Object.seal(this);
  }

  get state(): StateName {
    return stateName(this.actor.getSnapshot());
  }

  get context(): LifecycleContext {
    return this.actor.getSnapshot().context;
  }

  get config(): Table {
    return this.driver.config;
  }

  read(path: Path): unknown {
    return this.reader.read(this.driver.config, path);
  }

  explain(path: Path): Explanation {
    const account = this.origins.explain(path, this.config, this.reader.builtIn);
    return { value: this.read(path), ...account };
  }

  /** This app and all that is mounted in it, at any depth. */
  family(): Set<Core> {
    const family = new Set<Core>([this]);
    for (const member of family) for (const child of member.children) family.add(child);
    return family;
  }

  /** Calls users' code on behalf of a plugin, with the app as `this`. */
  call(code: Listener, args: unknown[], owner: PluginRun | undefined): unknown {
    const outer = this.owner;
    this.owner = owner;
    try {
      return code.apply(this.app, args);
    } finally {
      this.owner = outer;
    }
  }

  /**
   * Calls users' code, records its throw or rejection, and says whether it returned a promise.
   * If it did, `whilePending` is called now, and what that returns is called once it has settled.
   */
  attempt(
    code: Listener,
    args: unknown[],
    owner: PluginRun | undefined,
    whilePending?: () => () => void,
    isHook?: boolean,
  ): boolean {
    const fail = (error: unknown): void => {
      // A plugin whose hook fails may still finish starting, and must then be stopped.
      if (!isHook) owner?.end(false);
      this.errors.caught(error, owner);
    };
    try {
      const result = this.call(code, args, owner);
      if (!isThenable(result)) return false;
      const settled = whilePending?.();
      Promise.resolve(result).then(settled, (error: unknown) => {
        fail(error);
        settled?.();
      });
      return true;
    } catch (error) {
      fail(error);
      return false;
    }
  }

  /** Runs a plugin or hook. One that returns a promise holds a lock until it settles. */
  perform(code: Listener, owner: PluginRun | undefined, label: string, isHook?: boolean): void {
    this.attempt(code, [this.app], owner, () => this.locks.take(label, owner, true), isHook);
  }

  /** Emits one of our own events. A listener that throws does not keep it from the others. */
  notify(name: string, ...args: unknown[]): boolean {
    return this.emitter.emit(name, (listener) => this.attempt(listener, args, undefined));
  }

  step(event: ChartEvent, before: LifecycleSnapshot, after: LifecycleSnapshot): void {
    const { config, errors } = after.context;
    if (event.type.startsWith("config.")) {
      const write = event as ConfigWrite | ConfigLoad;
      const changes = changesOf(write, before.context.config, config);
      if (write.type !== "config.load") this.origins.note(write, changes);
      if (changes.length) {
        this.watchers.note(changes);
        this.journal.record({ type: "config", event: event.type, changes });
      }
      return;
    }
    if (event.type === "stop") this.ending.noteStopEvent();
    if (errors !== before.context.errors) {
      const error = errors.at(-1);
      this.fate.stale = true;
      this.errors.noteRecorded(error, event);
      this.journal.record({ type: "error", error, plugin: (event as { plugin?: string }).plugin });
    }
    const [from, to] = [statePath(before), statePath(after)];
    if (from === to) return;
    if (after.hasTag("finished")) this.ending.noteCleanedUp();
    this.fate.stale = true;
    if (stateName(before) !== stateName(after)) this.hooks.noteEntry(stateName(after));
    this.journal.record({ type: "transition", from, to, event: event.type });
  }

  afterTurn(): void {
    this.locks.noticeForeign(this.context.locks);
    this.fate.announce();
    this.errors.announce();
    this.watchers.announce();
    this.hooks.announce();
  }
}
