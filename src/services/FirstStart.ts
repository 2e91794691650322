import type { AppControl } from "../app/api/AppControl.js";
import type { PluginRun } from "../app/plugins/PluginRun.js";
import type { Definition } from "./Definition.js";
import type { Instance } from "./Instance.js";
import type { LoadedTables } from "./LoadedTables.js";

interface StartingService {
  readonly control: AppControl;
  readonly definition: Definition;
  /** Calls back with the instances that it needs, once none of them is being refreshed. */
  whenNeedsAreSteady(begin: (needs: Instance[]) => void): void;
}

/** A service's first start, from the moment that its needs have started. It holds the app meanwhile. */
export class FirstStart {
  readonly #service: StartingService;
  readonly #instance: Instance;
  readonly #releaseLock: () => void;
  /** Whether the app has been told already of the error that ends this start. */
  #isReported = false;

  constructor(service: StartingService, instance: Instance, run: PluginRun) {
    this.#service = service;
    this.#instance = instance;
    run.describeProgress = () => this.#describeProgress();
    this.#releaseLock = service.control.locks.take("plugin", service.definition.name, run);
    run.release();
  }

  async begin(tables: LoadedTables): Promise<void> {
    const instance = this.#instance;
    const { control, definition } = this.#service;
    // `configure` may be on the program's next line.
    if (definition.schema) await Promise.resolve();
    const verdict =
      control.loader && instance.isPending ? await tables.verdictOn(definition.name) : "accepted";
    if (verdict === "unloaded") return instance.send({ type: "skip" });
    if (verdict !== "accepted") {
      this.#isReported = !instance.isPending || !tables.claimReport(verdict.error);
      return instance.fail(verdict.error);
    }
    const limit = definition.timeout ? { ms: definition.timeout, key: "timeout" } : undefined;
    this.#service.whenNeedsAreSteady((needs) => void instance.start(needs, limit));
  }

  /** The app has given up on the start, with an error that it has recorded. */
  abandon(error: unknown): void {
    this.#isReported = true;
    this.#instance.fail(error);
  }

  /** The instance is up, or never will be. Its failure is recorded before the app may move on. */
  end(): void {
    const { control, definition } = this.#service;
    const { state, error } = this.#instance.status;
    if (state === "failed" && !this.#isReported) {
      control.errors.recordOnce(error, { plugin: definition.name });
    }
    if (!this.#instance.hasValue) void this.#instance.stop();
    this.#releaseLock();
  }

  #describeProgress(): string | undefined {
    const { attempt, attempts, state, error } = this.#instance.status;
    if (attempts === 1 || !attempt) return undefined;
    const count = `attempt ${attempt}${attempts === Infinity ? "" : ` of ${attempts}`}`;
    if (state === "starting" && attempt === 1) return count;
    const why = this.#service.control.secrets.masker.message(error);
    return state === "starting" ? `${count}, after: ${why}` : `${count} failed: ${why}`;
  }
}
