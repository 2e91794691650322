import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Actor, AnyActorLogic, InputFrom } from "xstate";
import type { Duration } from "../../../machines/timeouts.js";
import type { AnyApp, AnyService, Appcore } from "../../app/api/AppTypes.js";
import type { RegisteredConfig } from "../../app/api/Register.js";

export interface CheckOptions {
  /** The pause before each run. By default 5,000 ms. */
  every?: Duration | undefined;
  /** How long one run may take. By default 2,000 ms. */
  timeout?: Duration | undefined;
  /** Whether a failure takes the app out of service, or only marks it `degraded`. By default true. */
  critical?: boolean | undefined;
  /** How many runs in a row must fail. By default 1. */
  failures?: number | undefined;
  /** False for a check that can pass only once a task runs. No takeover and no start then waits for it. */
  early?: boolean | undefined;
}

export interface TaskOptions {
  /** Aborts the task's signal while a needed or followed service is `unhealthy`, and then calls it again. */
  pauseWhileUnhealthy?: boolean | undefined;
}

export interface RetryOptions {
  /** How many attempts there are in all. By default 1, and for an optional service no limit. */
  attempts?: number | undefined;
  /** The pause after the first failure. It doubles each time, with jitter. By default 100 ms. */
  delay?: Duration | undefined;
  /** The longest pause. By default 5,000 ms. */
  maxDelay?: Duration | undefined;
  /** Whether a failure is worth another try. If not, it is final until the table changes or a restart. */
  when?(this: void, error: unknown): boolean;
}

/** What a service's `start` is given. Each attempt has a fresh one. */
export interface ServiceScope<Needs = {}, Config = unknown, Wants = {}, Follows = {}> {
  readonly app: Appcore<RegisteredConfig>;
  /** The value of each needed service, under the name it has in `needs`. */
  readonly needs: Needs;
  /** For each followed service, a function that gives its current value. */
  readonly follows: Follows;
  /** For each wanted service, a function that gives its value while it is `up`, and otherwise undefined. */
  readonly wants: Wants;
  /** What the schema made of the service's table. Undefined without a schema. */
  readonly config: Config;
  /** Aborts when this attempt is given up, or when this instance's own turn to stop comes. */
  readonly signal: AbortSignal;
  /** Aborts shortly before the deadline of a step of the stop. Cut off whatever still runs. */
  readonly forceSignal: AbortSignal;
  /** Registers a cleanup. They run last in, first out, also after a failed attempt. */
  readonly defer: (cleanup: (() => unknown) | Disposable | AsyncDisposable) => void;
  /** Registers long-running work. It begins once the service is up and the app is running. */
  readonly task: (work: (signal: AbortSignal) => unknown, options?: TaskOptions) => void;
  /** Registers a health check. A throw, `false` or a timeout makes the service `unhealthy`. */
  readonly check: (probe: (signal: AbortSignal) => unknown, options?: CheckOptions) => void;
  /** Starts one of your own actors as part of this instance. If it ends in an error, the service has failed. */
  readonly spawn: <Logic extends LogicOfAnyCopy>(
    logic: Logic,
    ...options: SpawnOptions<InputOf<Logic>>
  ) => ActorOf<Logic>;
}

/** The logic of another version of XState does not fit our `AnyActorLogic`, so it supplies its own types. */
interface LogicOfAnyCopy {
  getInitialSnapshot: (scope: never, input: never) => unknown;
}

type InputOf<Logic extends LogicOfAnyCopy> = Logic extends AnyActorLogic
  ? InputFrom<Logic>
  : Parameters<Logic["getInitialSnapshot"]>[1];

type ActorOf<Logic extends LogicOfAnyCopy> = Logic extends AnyActorLogic
  ? Actor<Logic>
  : Parameters<Logic["getInitialSnapshot"]>[0]["self"];

type SpawnOptions<Input> = undefined extends Input
  ? [options?: ActorOptions & { input?: Input }]
  : [options: ActorOptions & { input: Input }];

export interface ActorOptions {
  id?: string | undefined;
  /** Shows the actor's context and the fields of its events, masked, in the inspectors and the page. */
  showContext?: boolean | undefined;
}

/** Only an optional service may need an optional one. Any other uses `wants`. */
export type NeedOf<Optional extends boolean> = Optional extends true
  ? AnyService
  : AnyService & { readonly optional?: false };

type GettersOf<Wants extends Record<string, AnyService>> = {
  readonly [Name in keyof Wants]: () => ReturnType<Wants[Name]["get"]> | undefined;
};

type CurrentValuesOf<Follows extends Record<string, AnyService>> = {
  readonly [Name in keyof Follows]: () => ReturnType<Follows[Name]["get"]>;
};

type ValuesOf<Needs extends Record<string, AnyService>> = {
  readonly [Name in keyof Needs]: ReturnType<Needs[Name]["get"]>;
};

type OutputOf<Schema> = Schema extends StandardSchemaV1
  ? StandardSchemaV1.InferOutput<Schema>
  : undefined;

export interface ServiceOptions<
  Value,
  Needs extends Record<string, AnyService>,
  Schema,
  Wants extends Record<string, AnyService>,
  Optional,
  Follows extends Record<string, AnyService>,
> {
  /** Also the key of the service's table in the config. */
  name: string;
  /** The services whose values this one uses. They start before it and stop after it. */
  needs?: Needs | undefined;
  /** Like `needs`, except that this service keeps running through their refreshes. */
  follows?: Follows | undefined;
  /** The optional services that this one uses while they are up. It does not wait for them. */
  wants?: Wants | undefined;
  /** Whether the app starts and runs without this service. `enabled = false` in its table switches it off. */
  optional?: Optional | undefined;
  /** The names of plain plugins that must have started first. */
  after?: readonly string[] | undefined;
  /** A Standard Schema for the service's table. */
  config?: Schema | undefined;
  /** Applies to the start, and to each task. */
  retry?: RetryOptions | undefined;
  /** The longest that one attempt to start may take. */
  timeout?: Duration | undefined;
  /** Takes the place of `lifecycle.stopTimeout` for its tasks and cleanups. */
  stopTimeout?: Duration | undefined;
  /** Whether a new instance may start beside the running one, to replace it. */
  refreshable?: boolean | undefined;
  /** Replaces the service when its checks have failed for this long, and again after each such period. */
  replaceAfter?: Duration | undefined;
  /** Returns the service's value, or a promise of it. */
  start: (
    scope: ServiceScope<
      ValuesOf<Needs>,
      OutputOf<Schema>,
      GettersOf<Wants>,
      CurrentValuesOf<Follows>
    >,
  ) => Value;
}

/** A plugin that provides a value. It holds no state: each app that uses it makes its own instance. */
export interface Service<Value = unknown> extends AnyService {
  /** The current value. Throws `APPCORE_SERVICE_UNAVAILABLE` if there is none. */
  get(app: AnyApp): Value;
  /**
   * Resolves to the value once the service is up, and adds it to a running app that lacks it. Rejects
   * if the service has failed, is skipped or off, or the app stops.
   */
  ready(app: AnyApp): Promise<Value>;
  /** A service that takes this one's place, with no needs and no schema. */
  override(
    start: (scope: ServiceScope<{}, undefined>) => Value | PromiseLike<Value>,
  ): Service<Value>;
  /** Replaces the running instance. Resolves to true at the takeover, or to false. */
  refresh(app: AnyApp): Promise<boolean>;
  /** Stops it with all that need it, and starts them again. Resolves to true when they are up, or to false. */
  restart(app: AnyApp): Promise<boolean>;
}

/** A service that the app starts and runs without. */
export interface OptionalService<Value = unknown> extends Service<Value> {
  readonly optional: true;
  override(
    start: (scope: ServiceScope<{}, undefined>) => Value | PromiseLike<Value>,
  ): OptionalService<Value>;
}
