import { parseKey, type Key } from "../../../machines/config/keys.js";
import { readPath } from "../../../machines/config/paths.js";
import type { StateName } from "../../../machines/lifecycleTypes.js";
import type { Happening } from "../base/Happening.js";
import type { AnyApp, Appcore } from "./AppTypes.js";
import type { Entry } from "../base/Journal.js";
import type { HeldLock } from "../lifecycle/Locks.js";
import { throwLater } from "../base/platform.js";
import { viewOf, type AppView } from "./AppView.js";

/** One value of an app, as a view library follows it. It keeps its identity until it changes. */
export interface Store<Value> {
  read: () => Value;
  /** What a server renders, and so what hydration must render too, wherever either app is by then. */
  readForServer: () => Value;
  /** Calls `notify` whenever the value may have changed. Returns the remover. */
  subscribe: (notify: () => void) => () => void;
}

/** What a provider hands to the React and Vue hooks. */
export interface Stores {
  app: Appcore;
  state: Store<StateName>;
  errors: Store<readonly unknown[]>;
  waiting: Store<readonly HeldLock[]>;
  /** A getter for the key lets it change under one subscription. */
  config: (key: () => Key | undefined) => Store<unknown>;
}

const NONE = Object.freeze([]);
/** Each read of `waiting` lists every lock, so past this many, changes are announced in batches. */
const FEW_LOCKS = 100;

/** The stores of an app. `serverConfig` is by default the config as it is now. */
export function storesOf(app: AnyApp, serverConfig?: object): Stores {
  const view = viewOf(app);
  const rendered = serverConfig ?? view.config.read([]);
  const onConfig = subscriber(view, "config");
  return {
    app: view.app,
    state: {
      read: () => view.state,
      readForServer: () => "startup",
      subscribe: subscriber(view, "transition"),
    },
    errors: {
      read: () => (view.context.errors.length ? view.context.errors : NONE),
      readForServer: () => NONE,
      subscribe: subscriber(view, "error"),
    },
    waiting: {
      read: () => (view.locks.held.size ? view.locks.waiting : NONE),
      readForServer: () => NONE,
      subscribe: subscriber(view, "lock", "release"),
    },
    config: (key) => ({
      read: () => view.config.read(parseKey(key())),
      readForServer: () => readPath(rendered, parseKey(key())),
      subscribe: onConfig,
    }),
  };
}

/** Listens to the journal, because the actor does not hear of every lock. */
function subscriber(view: AppView, ...types: Happening["type"][]): Store<unknown>["subscribe"] {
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
    const onEntry = ({ what }: Entry): void => {
      if (due || !types.includes(what.type)) return;
      due = true;
      if (readsLocks && view.locks.held.size > FEW_LOCKS) queueMicrotask(announce);
      else announce();
    };
    const unsubscribe = view.journal.subscribe(onEntry);
    return () => {
      isSubscribed = false;
      unsubscribe();
    };
  };
}
