import { getCurrentInstance, shallowRef, toRaw, type ShallowRef } from "vue";
import type { AnyApp } from "../app/api/AppTypes.js";
import { storesOf, type Store, type Stores, type Subscribe } from "../hooks/storesOf.js";
import { followHydration, isServerRendering } from "./rendering.js";

/**
 * Ends the subscriptions of a Vue app that never said it was done, as after a server's redirect.
 * It is made when first needed, so that hooks in components also work in runtimes without the class.
 */
let abandoned: FinalizationRegistry<() => void> | undefined;

/**
 * What the hooks inject. Besides the stores, it serves the refs that belong to no component, such
 * as a router guard's. Nothing tells when those are done with, so they share its subscriptions.
 */
export class Provider {
  readonly stores: Stores;
  /** A ref that is triggered at each notice of a subscription. */
  readonly #changes = new Map<Subscribe, ShallowRef<unknown>>();
  readonly #removers: (() => void)[] = [];
  /** True once a server renders, and while the page is hydrated. */
  readonly #showsServerValues = shallowRef(false);
  #hydratingComponents = 0;
  #isFirstRenderOver = false;

  constructor(app: AnyApp, serverConfig: object | undefined) {
    // Our subscribers read `serverConfig`, and must read nothing reactive. Nuxt's state is.
    this.stores = storesOf(app, toRaw(serverConfig));
    // Vue leaves a sealed object alone. Private fields would not survive its proxies.
    Object.seal(this);
  }

  /** Reads a store, so that the running `computed` follows it. */
  track<Value>({ read, readForServer, subscribe }: Store<Value>): Value {
    if (this.#showsServerValues.value) return readForServer();
    let changes = this.#changes.get(subscribe);
    if (!changes) {
      this.#changes.set(subscribe, (changes = shallowRef()));
      this.#removers.push(triggerWeakly(new WeakRef(changes), subscribe));
    }
    // oxlint-disable-next-line no-unused-expressions -- reading a ref is what follows it
    changes.value;
    return read();
  }

  /** Learns from the current component, if any, whether a server renders or the page is hydrated. */
  noteComponent(): void {
    if (this.#isFirstRenderOver || !getCurrentInstance()) return;
    if (isServerRendering()) {
      this.#isFirstRenderOver = true;
      this.#showsServerValues.value = true;
      this.unsubscribe();
    } else {
      const isHydrating = followHydration(() => this.#countHydrating(-1));
      this.#countHydrating(isHydrating ? 1 : 0);
    }
  }

  unsubscribe(): void {
    for (const remove of this.#removers.splice(0)) remove();
  }

  /** Once the count is 0 it stays there: a part that hydrates late must not take the rest back. */
  #countHydrating(change: number): void {
    this.#hydratingComponents += change;
    this.#isFirstRenderOver = this.#hydratingComponents === 0;
    this.#showsServerValues.value = !this.#isFirstRenderOver;
  }
}

/** The app may outlive many Vue apps, so its subscriber must keep none of them in memory. */
function triggerWeakly(target: WeakRef<ShallowRef<unknown>>, subscribe: Subscribe): () => void {
  const unsubscribe = subscribe(() => {
    const changes = target.deref();
    // Not `triggerRef`, which in Vue 3.3 reads the ref, inside whatever effect wrote to the app.
    if (changes) changes.value = {};
  });
  abandoned ??= new FinalizationRegistry((remove) => remove());
  abandoned.register(target.deref()!, unsubscribe);
  return unsubscribe;
}
