// oxlint-disable typescript/no-explicit-any -- an untyped app stays loose
/// <reference lib="esnext.disposable" preserve="true" />
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Recipe } from "../../../machines/config/applyWrite.js";
import type { LifecycleActor, StateName } from "../../../machines/lifecycleTypes.js";
import type { ServiceState } from "../../../machines/serviceMachine.js";
import type { Duration } from "../../../machines/timeouts.js";
import type { AnyConfig, ConfigKey, ConfigValue, Patch, Whole } from "../../config/ConfigTypes.js";
import type { Explanation } from "../../config/Origins.js";
import type { HeldLock } from "../lifecycle/Locks.js";
import type { CheckedState, StateInput } from "../lifecycle/states.js";

/** A function plugin, hook or cleanup. A promise from a plugin or hook holds a lock. */
export type Hook<App = Appcore> = (this: App, app: App) => unknown;

export interface NamedPlugin<App = Appcore> {
  name: string;
  /** The names of the plugins that must have started first. They stop after this one. */
  needs?: readonly string[] | undefined;
  start?: Hook<App> | undefined;
  /** Runs once, and only if the plugin started. */
  stop?: Hook<App> | undefined;
  /** The longest that `start` may take, in milliseconds or as text such as "30s". */
  timeout?: Duration | undefined;
}

/** An app, whatever its config. */
export type AnyApp = Pick<Appcore, "id" | "actor" | "state" | "stop">;

/** A service, whatever its value. `defineService` makes one. */
export interface AnyService {
  readonly name: string;
  get(app: AnyApp): unknown;
  refresh(app: AnyApp): Promise<boolean>;
}

/** What `service:change` is emitted with. */
export interface ServiceChange {
  name: string;
  state: ServiceState;
  error?: unknown;
}

export type Plugin<App = Appcore> = Hook<App> | NamedPlugin<App> | AnyApp | AnyService;

type ArgumentsOf<Name> = Name extends "state"
  ? [state: StateName]
  : Name extends "mount"
    ? [parent: Appcore]
    : Name extends "service:change"
      ? [change: ServiceChange]
      : any[];

type Subscribe<App> = <Name extends string | symbol>(
  name: Name,
  listener: (this: App, ...args: ArgumentsOf<Name>) => unknown,
) => App;

/** An actor's type fits only that of the same config. With `any`, every app fits an untyped one. */
type ActorConfig<Config> = string extends keyof Config ? any : Config;

/** An application. Plugins may add properties to it; declare those by augmenting this interface. */
export interface Appcore<Config = AnyConfig> {
  readonly id: string;
  /** The XState actor that holds the state, the lock count, the errors and the config. */
  readonly actor: LifecycleActor<ActorConfig<Config>>;
  readonly state: StateName;
  /** The config without the built-in defaults. */
  readonly options: Readonly<Config>;
  /** The first error and the latest ones, 1,000 in all. */
  readonly errors: readonly unknown[];
  /** The locks that are held now. */
  readonly waiting: readonly HeldLock[];
  /** Aborts at `stop()`, and at the first error before `running`. */
  readonly signal: AbortSignal;
  readonly parent: Appcore | undefined;
  readonly env: string;
  readonly cwd: string;
  readonly isRoot: boolean;
  readonly isServer: boolean;
  readonly isClient: boolean;

  /** Receives the constructor's arguments. By default it sets the first as the config. */
  configure(...args: any[]): void;

  /** Runs functions at once, starts named plugins when their needs are met, and mounts apps. */
  use(...plugins: Plugin<this>[]): this;
  /** Calls `hook` when the app is at or past `state`. Hooks run in the order they were declared. */
  onState<State extends StateInput>(state: CheckedState<State>, hook: Hook<this>): this;
  startup(hook: Hook<this>): this;
  ready(hook: Hook<this>): this;
  running(hook: Hook<this>): this;
  fail(hook: Hook<this>): this;
  /** Calls `hook` in the state after this one. Does nothing in `running` or `fail`. */
  next(hook: Hook<this>): this;
  /** Takes a lock, and returns its release. That calls `callback` first, and works only once. */
  wait<Args extends any[] = any[]>(
    callback?: (this: this, ...args: Args) => unknown,
  ): (...args: Args) => void;
  wait<Args extends any[] = any[]>(
    label: string,
    callback?: (this: this, ...args: Args) => unknown,
  ): (...args: Args) => void;
  /** Records and emits an error, and throws it if nobody listens. Before `running` it fails the start. */
  error(error: unknown): this;
  /** Resolves at or past `state`. Rejects as soon as that state can no longer come. */
  reached<State extends StateInput>(state: CheckedState<State>): Promise<this>;
  /** Registers a cleanup. Cleanups run last in, first out; one that comes too late runs at once. */
  defer(cleanup: Hook<this> | Disposable | AsyncDisposable): this;
  /** Runs every cleanup once. Rejects with an `AggregateError` of those that failed. */
  stop(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;

  /** The value at a key, or the whole config. Plain data comes frozen, and is never copied. */
  get(): Readonly<Whole<Config>>;
  get<const Key extends ConfigKey<Config>>(key: Key): ConfigValue<Config, Key>;
  /** Merges tables deeply. Anything else, an array too, replaces what was there. */
  set(value: Patch<Whole<Config, Duration>> | undefined): this;
  set<const Key extends ConfigKey<Config>>(
    key: Key,
    value: Patch<ConfigValue<Config, Key, Duration>>,
  ): this;
  /** Replaces without merging. */
  reset(value: Config): this;
  reset<const Key extends ConfigKey<Config>>(
    key: Key,
    value: ConfigValue<Config, Key, Duration>,
  ): this;
  /** Fills in only what is undefined. */
  defaults(value: Patch<Whole<Config, Duration>> | undefined): this;
  defaults<const Key extends ConfigKey<Config>>(
    key: Key,
    value: Patch<ConfigValue<Config, Key, Duration>>,
  ): this;
  /** Removes a key, or all of them. A built-in default shows through again. */
  unset(...key: [] | [key: ConfigKey<Config>]): this;
  /** Drops the program's writes at and under a key, or all of them. What they hid shows again. */
  revert(...key: [] | [key: ConfigKey<Config>]): this;
  /**
   * Replaces a named layer, or removes it. It lies above the files, and beneath the variables and
   * the program's writes. With `secret`, every value in it is masked.
   */
  setLayer(
    name: string,
    table: Patch<Whole<Config, Duration>> | undefined,
    options?: { secret?: boolean | undefined },
  ): this;
  /** One Immer edit, with one notification. */
  update(recipe: Recipe<Config>): this;
  /** Calls `listener` on a change at or under `key`, or on any change. Returns its remover. */
  watch(
    listener: (
      this: this,
      config: Readonly<Whole<Config>>,
      previous: Readonly<Whole<Config>>,
    ) => unknown,
  ): () => void;
  watch<const Key extends ConfigKey<Config>>(
    key: Key,
    listener: (
      this: this,
      value: ConfigValue<Config, Key>,
      previous: ConfigValue<Config, Key>,
    ) => unknown,
  ): () => void;
  /** A value, where it came from, and what it overrode. Nothing in it is masked. */
  explain<const Key extends ConfigKey<Config>>(key: Key): Explanation<ConfigValue<Config, Key>>;
  /** What `browserKeys` lists and `browserOptions` holds, without secrets. */
  getBrowserOptions(): AnyConfig;
  setBrowserOption(value: AnyConfig): this;
  setBrowserOption(key: ConfigKey<AnyConfig>, value: unknown): this;

  on: Subscribe<this>;
  addListener: Subscribe<this>;
  once: Subscribe<this>;
  prependListener: Subscribe<this>;
  prependOnceListener: Subscribe<this>;
  off: Subscribe<this>;
  removeListener: Subscribe<this>;
  removeAllListeners(name?: string | symbol): this;
  listeners(name: string | symbol): ((...args: any[]) => unknown)[];
  listenerCount(name: string | symbol): number;
  emit(name: string | symbol, ...args: unknown[]): boolean;

  /** A summary with secrets masked. `console.log` prints the same. */
  toJSON(): object;
}

interface Statics<App> {
  /** The built-in defaults of apps made from now on. */
  defaults: AnyConfig;
  readonly STATES: readonly ["startup", "ready", "running"];
  readonly STATE_START: "startup";
  readonly STATE_END: "running";
  readonly STATE_ERROR: "fail";
  isApp(value: unknown): value is Appcore;
  /** Makes a subclass. */
  extend<Props extends object = {}, ClassProps extends object = {}>(
    instanceProps?: Props & ThisType<App & Props>,
    classProps?: ClassProps,
  ): Subclass<App & Props, any[]> & ClassProps;
  /** Makes a subclass whose `configure` receives the constructor's arguments. */
  create<Args extends any[], Props extends object = {}, ClassProps extends object = {}>(
    configure: (this: App & NoInfer<Props>, ...args: Args) => unknown,
    instanceProps?: Props & ThisType<App & Props>,
    classProps?: ClassProps,
  ): Subclass<App & Props, Args> & ClassProps;
}

interface Subclass<App, Args extends any[]> extends Statics<App> {
  (...args: Args): App;
  new (...args: Args): App;
}

interface InputWriters<Input> {
  set(value: Patch<Input>): this;
  set<const Key extends ConfigKey<Input>>(key: Key, value: Patch<ConfigValue<Input, Key>>): this;
  reset<const Key extends ConfigKey<Input>>(key: Key, value: ConfigValue<Input, Key>): this;
  setLayer(name: string, table: Patch<Input>, options?: { secret?: boolean | undefined }): this;
}

/** A write is input to the schema. If that has other types than the output, an app takes those too. */
export type TakesInput<Schema extends StandardSchemaV1> =
  StandardSchemaV1.InferOutput<Schema> extends StandardSchemaV1.InferInput<Schema>
    ? unknown
    : InputWriters<StandardSchemaV1.InferInput<Schema>>;

/** What a schema takes, and any key that it does not know. */
export type FirstConfig<Schema extends StandardSchemaV1> = AnyConfig &
  Patch<Whole<NoInfer<StandardSchemaV1.InferInput<Schema>>, Duration>>;

export interface AppcoreConstructor extends Statics<Appcore> {
  <Schema extends StandardSchemaV1>(
    config: FirstConfig<Schema> | undefined,
    options: { schema: Schema },
  ): Appcore<StandardSchemaV1.InferOutput<Schema>> & TakesInput<Schema>;
  <Config = AnyConfig>(
    config?: Patch<Whole<NoInfer<Config>, Duration>>,
    options?: { schema?: StandardSchemaV1<unknown, Config> | undefined },
  ): Appcore<Config>;
  new <Config = AnyConfig>(
    config?: Patch<Whole<NoInfer<Config>, Duration>>,
    options?: { schema?: StandardSchemaV1<unknown, Config> | undefined },
  ): Appcore<Config>;
  readonly prototype: Appcore;
}
