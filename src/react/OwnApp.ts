import { AppcoreError } from "../../machines/AppcoreError.js";
import { adopt } from "../../machines/config/adopt.js";
import { assertTable } from "../../machines/config/applyWrite.js";
import { merge } from "../../machines/config/merge.js";
import { EMPTY, type Table } from "../../machines/config/Table.js";
import { controlOf } from "../app/api/AppControl.js";
import { Appcore } from "../app/api/Appcore.js";
import { viewOf } from "../app/api/AppView.js";
import { withoutMarkedSecrets } from "../hooks/renderedConfig.js";
import { lazyStores, type Stores } from "../hooks/storesOf.js";
import { nextTask } from "../app/base/nextTask.js";
import { soon, warn } from "../app/base/platform.js";
import { toLayerData } from "../config/Stack.js";

type Setup = (app: Appcore) => unknown;

const START_TIMEOUT = "lifecycle.startTimeout";
const STUCK =
  "<AppcoreProvider setup> starts its app when it mounts, but a component below it is suspended " +
  "until the app runs. Put a <Suspense> inside the provider, around that component.";

/** Any provider's mount clears it, since React makes a new app each time that it retries a render. */
let stuckTimer: ReturnType<typeof setTimeout> | undefined;

/**
 * The app of a provider that makes its own. React may throw a render away without a word, so until
 * the first `mount` the app runs nothing and has no deadline: there is nothing to clean up.
 */
export class OwnApp {
  readonly stores: Stores;
  /** Whether the provider has unmounted, and so has stopped the app. */
  isSpent = false;
  #config: Table;
  readonly #isOnServer: boolean;
  #app: Appcore | undefined;
  /** Ends the wait for the first mount. Undefined once it has been called. */
  #start: ((setup: Setup | undefined) => void) | undefined;
  #isMounted = false;

  constructor(config: Table | undefined, isOnServer: boolean) {
    this.#config = adopt(config ?? EMPTY);
    this.#isOnServer = isOnServer;
    const builtIn = adopt({ ...Appcore.defaults });
    const rendered = withoutMarkedSecrets(merge(this.#config, [builtIn], true));
    const stores = lazyStores(() => viewOf(this.#getApp()), rendered);
    this.stores = { ...stores, onSuspend: () => this.#warnUnlessMountedSoon() };
  }

  /** Starts the app at the first call. Returns what to call when the provider unmounts. */
  mount(setup: Setup | undefined): () => void {
    const app = this.#getApp();
    this.#isMounted = true;
    this.#start?.(setup);
    return () => {
      this.#isMounted = false;
      // StrictMode unmounts and mounts again in one go, which must leave the app alone.
      soon(() => {
        if (this.#isMounted) return;
        this.isSpent = true;
        // Not `stop()`, whose promise nobody would await: this way a failure reaches `error` alone.
        app.actor.send({ type: "stop" });
      });
    };
  }

  /** Takes a later value of the prop `config`. The program's writes stay above it. */
  replaceConfig(config: Table | undefined): void {
    const next = adopt(config ?? EMPTY, this.#config);
    if (next === this.#config || this.isSpent) return;
    assertTable(next);
    const first = toLayerData(next);
    void controlOf(this.#getApp()).config.change("config.layer", (stack) => stack.with({ first }));
    this.#config = next;
  }

  /** Makes the app when it is first needed. A server needs it only for `useApp`. */
  #getApp(): Appcore {
    if (this.#app) return this.#app;
    const app = (this.#app = Appcore(this.#config));
    // A server never mounts. A stopped app has no timer, and keeps no `reached()` waiting for ever.
    if (this.#isOnServer) app.actor.send({ type: "stop" });
    else this.#holdUntilMounted(app);
    return app;
  }

  #warnUnlessMountedSoon(): void {
    if (!this.#start) return;
    clearTimeout(stuckTimer);
    stuckTimer = setTimeout(() => warn(new AppcoreError("APPCORE_STUCK", STUCK)), 2000);
  }

  #holdUntilMounted(app: Appcore): void {
    const release = controlOf(app).locks.holdUnnamed();
    app.unset(START_TIMEOUT);
    this.#start = (setup) => {
      this.#start = undefined;
      clearTimeout(stuckTimer);
      controlOf(app).startDeadlines.restart();
      app.revert(START_TIMEOUT);
      // The lock outlasts `setup` by a task, so the children's first effects run in `startup` too.
      nextTask(release);
      if (setup) app.use(setup);
    };
  }
}
