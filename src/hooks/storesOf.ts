import { expected } from "../../machines/AppcoreError.js";
import { parseKey, type Key } from "../../machines/config/keys.js";
import { readPath } from "../../machines/config/paths.js";
import type { Table } from "../../machines/config/Table.js";
import type { StateName } from "../../machines/lifecycleTypes.js";
import type { ServiceState } from "../../machines/serviceMachine.js";
import type { JournalEvent } from "../app/base/JournalEvent.js";
import type { Entry } from "../app/base/Journal.js";
import { throwLater } from "../app/base/platform.js";
import type { HeldLock } from "../app/lifecycle/Locks.js";
import type { AnyApp, AnyService, Appcore } from "../app/api/AppTypes.js";
import { viewOf, type AppView } from "../app/api/AppView.js";
import { isService } from "../app/api/use.js";
import type { Health } from "../services/health/health.js";
import { followHealth, healthReader } from "../services/health/healthStore.js";
import { renderedConfig } from "./renderedConfig.js";

/** Calls `notify` whenever a value may have changed. Returns the remover. */
export type Subscribe = (notify: () => void) => () => void;

/** One value of an app, as a view library follows it. It keeps its identity until it changes. */
export interface Store<Value> {
  read: () => Value;
  /** What a server renders, and so what hydration must render too, wherever either app is by then. */
  readForServer: () => Value;
  /** The same function for every key, and for every service, so those can change under it. */
  subscribe: Subscribe;
}

/** How a service stands, as `useService` gives it. */
export type ServiceSnapshot<Value> =
  | { readonly state: "up"; readonly value: Value; readonly error: unknown }
  | {
      readonly state: Exclude<ServiceState, "up">;
      readonly value: Value | undefined;
      readonly error: unknown;
    };

/** What a provider hands to the React and Vue hooks. */
export interface Stores {
  app: () => Appcore;
  state: Store<StateName>;
  errors: Store<readonly unknown[]>;
  waiting: Store<readonly HeldLock[]>;
  health: Store<Health>;
  config: (key: Key | undefined) => Store<unknown>;
  service: <Value>(service: AnyService) => Store<ServiceSnapshot<Value>>;
  /** Called when a hook suspends until the app or a service is up. */
  onSuspend?: () => void;
}

const NONE = Object.freeze([]);
const WAITING = Object.freeze({ state: "waiting", value: undefined, error: undefined });
const STARTING: Health = Object.freeze({ status: "starting", services: Object.freeze({}) });
/** Each read of `waiting` lists every lock, so past this many, changes are announced in batches. */
const FEW_LOCKS = 100;

/** The stores of an app. `serverConfig` is by default the config as it is now. */
export function storesOf(app: AnyApp, serverConfig?: object): Stores {
  const view = viewOf(app);
  return lazyStores(() => view, renderedConfig(app, serverConfig as Table | undefined));
}

/** The stores of an app that need not exist yet. No `readForServer` asks for its view. */
export function lazyStores(view: () => AppView, serverConfig: unknown): Stores {
  const onConfig = subscriber(view, "config");
  const onService = subscriber(view, "service");
  const readService = serviceReader(view);
  return {
    app: () => view().app,
    state: {
      read: () => view().state,
      readForServer: () => "startup",
      subscribe: subscriber(view, "transition"),
    },
    errors: {
      read: () => (view().context.errors.length ? view().context.errors : NONE),
      readForServer: () => NONE,
      subscribe: subscriber(view, "error"),
    },
    waiting: {
      read: () => (view().locks.held.size ? view().locks.waiting : NONE),
      readForServer: () => NONE,
      subscribe: subscriber(view, "lock", "release"),
    },
    health: {
      read: healthReader(view),
      readForServer: () => STARTING,
      subscribe: (notify) => followHealth(view(), notify),
    },
    config(key) {
      const path = parseKey(key);
      return {
        read: () => view().config.read(path),
        readForServer: () => readPath(serverConfig, path),
        subscribe: onConfig,
      };
    },
    service<Value>(service: AnyService) {
      if (!isService(service)) {
        const what = "a service made by defineService() for useService()";
        throw expected("APPCORE_INVALID_ARGUMENT", what, service);
      }
      const { name } = service;
      return {
        read: () => readService(name) as ServiceSnapshot<Value>,
        readForServer: () => WAITING,
        subscribe: onService,
      };
    },
  };
}

/** A service's record is replaced at every change, also at those that a snapshot does not show. */
function serviceReader(view: () => AppView): (name: string) => ServiceSnapshot<unknown> {
  const snapshots = new Map<string, ServiceSnapshot<unknown>>();
  return (name) => {
    const record = view().services.get(name);
    if (!record) return WAITING;
    const { value } = record;
    const { state, error } = record.status;
    const last = snapshots.get(name) ?? WAITING;
    if (state === last.state && Object.is(value, last.value) && Object.is(error, last.error)) {
      return last;
    }
    const snapshot = Object.freeze({ state, value, error });
    snapshots.set(name, snapshot);
    return snapshot;
  };
}

/** Listens to the journal, because the actor does not hear of every lock. */
function subscriber(view: () => AppView, ...types: JournalEvent["type"][]): Subscribe {
  const readsLocks = types.includes("lock");
  return (notify) => {
    let due = false;
    let isSubscribed = true;
    const announce = (): void => {
      due = false;
      try {
        if (isSubscribed) notify();
      } catch (error) {
        // A synchronous watcher runs in here, and its throw must not cut the app's turn short.
        throwLater(error);
      }
    };
    const onEntry = ({ event }: Entry): void => {
      if (due || !types.includes(event.type)) return;
      due = true;
      if (readsLocks && view().locks.held.size > FEW_LOCKS) queueMicrotask(announce);
      else announce();
    };
    const unsubscribe = view().journal.subscribe(onEntry);
    return () => {
      isSubscribed = false;
      unsubscribe();
    };
  };
}
