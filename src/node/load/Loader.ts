import { AppcoreError } from "../../../machines/AppcoreError.js";
import { ageOf, tick } from "../../../machines/clock.js";
import { own } from "../../../machines/config/Table.js";
import type { AppControl } from "../../app/api/AppControl.js";
import { serviceTablesOf } from "../../app/api/use.js";
import type { ServiceTables } from "../../config/ConfigLoader.js";
import type { HomeOptions } from "../files/Home.js";
import { fileReader } from "../files/streams.js";
import { LoadPass, type PassOptions } from "../sources/LoadPass.js";
import { assemble, type GoodLoad } from "./assemble.js";
import type { LoadOptions } from "./LoadOptions.js";
import { LoadSetup } from "./LoadSetup.js";
import { LoadWarnings } from "./LoadWarnings.js";

/** A pipe gets this long unless `lifecycle.startTimeout` is set. A reload gets at least this long. */
const TIMEOUT = 30_000;

/** How long a watched file, or a table in one, must stay away before that is taken as meant. */
const PATIENCE = 2000;

/** What the caller of one load may ask for. */
export interface LoadPlan extends PassOptions {
  /** Takes the warnings, in place of the process. */
  onWarning?: (warning: AppcoreError) => void;
  /** Is called whenever `step` has changed. */
  onStep?: ((loader: Loader) => void) | undefined;
  /** Whether to end with no change, error or warning if a file or a table has only just gone. */
  mayWait?: boolean;
}

/** Loads one app's configuration, as often as it is asked to. */
export class Loader {
  readonly control: AppControl;
  readonly setup: LoadSetup;
  /** The `tick()` at which the first load began. */
  readonly since = tick();
  /** What the load under way is waiting for, such as "the acquirer". Undefined between loads. */
  step: string | undefined;
  /** The tables of the services that the app has used. The app keeps this map up to date. */
  services: ServiceTables | undefined;
  /** The pass of the latest load, good or not. */
  latestPass: LoadPass | undefined;
  /** The load that is in force. */
  lastGood: GoodLoad | undefined;
  readonly #readFile: (file: string) => Promise<string>;
  readonly #warnings: LoadWarnings;
  /** The check of a save must not run beside a load, since both set variables from `.env`. */
  readonly #inTurn = oneAtATime();
  /** What the acquirer has deferred, and still uses. */
  #cleanups: LoadPass["cleanups"] = [];
  /** When each file or table that the latest load missed was first found to be gone. */
  #lostAt = new Map<string, number>();

  constructor(control: AppControl, options: LoadOptions, findPackage: HomeOptions["findPackage"]) {
    this.control = control;
    this.setup = new LoadSetup(control, options, findPackage);
    this.#readFile = fileReader(control.app, () => this.setup.startTimeout(TIMEOUT));
    this.#warnings = new LoadWarnings(control);
  }

  /** `lifecycle.startTimeout` in milliseconds, as far as it is known without the files. */
  get startTimeout(): number | undefined {
    return this.setup.startTimeout();
  }

  /** Whether another load would make no difference to any of the app's services. */
  get coversServices(): boolean {
    const { services } = this.lastGood!;
    const { merged } = this.control.config.stack;
    return [...(this.services ?? [])].every(([name, schema]) => {
      if (schema) return services.get(name) === schema;
      // Without a schema a service needs only its table, which the app's schema may have stripped.
      return services.has(name) || !this.setup.schema || own(merged, name) === undefined;
    });
  }

  /** Loads everything, and applies it as one change or not at all. See `ReloadHost.load` for the result. */
  load(plan: LoadPlan): Promise<number> {
    return this.#withPass(plan, async (pass) => {
      this.latestPass = pass;
      const [outcome] = await Promise.allSettled([this.#assembleInTime(pass, plan)]);
      const wait = this.#noteLosses(pass.losses());
      if (wait && plan.mayWait) return wait;
      try {
        if (outcome.status === "rejected") throw outcome.reason;
        // A reload that outlasts the app is dropped.
        if (!this.lastGood || !this.control.hasGivenUp) await this.#apply(outcome.value);
        return 0;
      } finally {
        this.#warnings.tell(pass, plan.onWarning);
      }
    });
  }

  /** Checks a save. It rejects as `load` would, and applies nothing. */
  check(plan: LoadPlan): Promise<GoodLoad> {
    return this.#withPass(plan, (pass) => {
      if (!this.control.hasGivenUp) return this.#assembleInTime(pass, plan);
      throw new AppcoreError("APPCORE_STOPPED", "Nothing was saved, since the app has ended.");
    });
  }

  /** Runs one pass in its turn. Unless it is applied, what it has set or opened is undone. */
  #withPass<Result>(plan: LoadPlan, use: (pass: LoadPass) => Promise<Result>): Promise<Result> {
    return this.#inTurn(async () => {
      const pass = new LoadPass(plan, this.#readFile, this.lastGood?.pass);
      const restoreEnvironment = this.setup.environment.checkpoint();
      try {
        return await use(pass);
      } finally {
        let unused = pass.cleanups;
        if (this.lastGood?.pass !== pass) restoreEnvironment();
        // An acquirer that defers nothing new still uses what it opened before.
        else if (unused.length) [unused, this.#cleanups] = [this.#cleanups, pass.cleanups];
        void runInReverse(unused);
      }
    });
  }

  async #assembleInTime(pass: LoadPass, { onStep }: LoadPlan): Promise<GoodLoad> {
    let isOver = false;
    const beginStep = (step: string | undefined): void => {
      if (isOver) throw new AppcoreError("APPCORE_TIMEOUT", "This reload has been given up.");
      this.step = step;
      onStep?.(this);
    };
    const covered = this.lastGood?.services;
    const servicesNow = (): ServiceTables => this.#serviceTables();
    const work = assemble(this.setup, { pass, covered, servicesNow, beginStep });
    try {
      return await (this.lastGood ? this.#inTime(work, pass) : work);
    } finally {
      beginStep(undefined);
      isOver = true;
    }
  }

  /** A reload that hangs, as on a secret store, must not hold back every later change. */
  #inTime(work: Promise<GoodLoad>, pass: LoadPass): Promise<GoodLoad> {
    const key = "lifecycle.startTimeout";
    const given = this.setup.startTimeout(TIMEOUT);
    if (given === undefined) return work;
    const ms = Math.max(given, TIMEOUT);
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        const message = `The reload was still waiting for ${this.step} after ${ms} ms. If it needs longer, raise ${key}.`;
        reject(new AppcoreError("APPCORE_TIMEOUT", message, { key }));
        // The acquirer may yet open something.
        void Promise.allSettled([work]).then(() => runInReverse(pass.cleanups));
      };
      const cancel = this.control.background.timer(giveUp, ms, "never");
      void work.then(resolve, reject).then(cancel);
    });
  }

  /** Returns the milliseconds until the newest loss has lasted long enough. */
  #noteLosses(losses: readonly string[]): number {
    this.#lostAt = new Map(losses.map((loss) => [loss, this.#lostAt.get(loss) ?? tick()]));
    const ages = Array.from(this.#lostAt.values(), ageOf);
    return PATIENCE - ages.reduce((least, age) => Math.min(least, age), PATIENCE);
  }

  /** The option `plugins` is used only after the first load, which must cover it all the same. */
  #serviceTables(): ServiceTables {
    if (this.lastGood) return new Map(this.services ?? this.lastGood.services);
    const planned = serviceTablesOf(this.control.app, this.setup.options.plugins ?? []);
    return new Map([...planned, ...(this.services ?? [])]);
  }

  async #apply(load: GoodLoad): Promise<void> {
    const before = this.lastGood;
    // Set first, since a watcher of this change may look at the sources.
    this.lastGood = load;
    try {
      await load.apply();
    } catch (error) {
      this.lastGood = before;
      throw error;
    }
  }
}

/** A queue, in which each job begins when the one before it has ended. */
export function oneAtATime(): <Result>(job: () => Promise<Result>) => Promise<Result> {
  let last: Promise<unknown> = Promise.resolve();
  return (job) => {
    const result = last.then(job);
    last = result.catch(() => {});
    return result;
  };
}

async function runInReverse(cleanups: LoadPass["cleanups"]): Promise<void> {
  for (const run of cleanups.splice(0).reverse()) await run();
}
