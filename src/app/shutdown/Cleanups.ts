import type { AppSecrets } from "../../secrets/AppSecrets.js";
import type { Listener } from "../base/Emitter.js";
import type { Abort } from "../lifecycle/Abort.js";
import { quoteName } from "../lifecycle/describeLocks.js";
import type { Errors } from "../lifecycle/Errors.js";
import type { UserCode } from "../lifecycle/UserCode.js";
import type { PluginRun } from "../plugins/PluginRun.js";
import type { Limit, StopWaits } from "./StopWaits.js";

interface Cleanup {
  run: Listener;
  name?: string | undefined;
  owner: PluginRun | undefined;
  /** Whether this is its owner's `stop`, rather than something the owner deferred. */
  isStop?: boolean;
  /** The waits of the sub-app that this cleanup stops. */
  inner?: StopWaits;
}

/** Something that keeps its own deadlines and reports its own failures, as a service does. */
export interface Stoppable {
  /** Never rejects. Neighbours on the stack are called together, and wait for each other as needed. */
  stop(): Promise<void>;
  /** Its cleanups that have not begun, in masked words. */
  describeRest(): string[];
}

interface CleanupsHost {
  app: object;
  abort: Abort;
  code: UserCode<PluginRun>;
  errors: Errors;
  secrets: AppSecrets;
  waits: StopWaits;
  onFailure(error: unknown, owner: PluginRun | undefined): void;
}

/** The stack of cleanups. It runs each once, last in first out, past failures and hangs. */
export class Cleanups {
  readonly #host: CleanupsHost;
  readonly #stack: (Cleanup | Stoppable)[] = [];
  #stopping: Stoppable[] = [];
  #isClosed = false;

  constructor(host: CleanupsHost) {
    this.#host = host;
  }

  get isEmpty(): boolean {
    return !this.#stack.length;
  }

  add(entry: Cleanup | Stoppable): void {
    if (!this.#isClosed) this.#stack.push(entry);
    else if ("stop" in entry) void entry.stop();
    else void this.#runLate(entry);
  }

  /** The cleanups that have not begun, in masked words, in the order of their turns. */
  describeRest(): string[] {
    return [...this.#stopping, ...this.#stack.toReversed()].flatMap((entry) =>
      "stop" in entry ? entry.describeRest() : [this.#describe(entry)],
    );
  }

  /** Runs what is on the stack, and what is added meanwhile. `limit` bounds each cleanup. */
  async runAll(limit: Limit | undefined): Promise<void> {
    for (let entry; (entry = this.#stack.pop());) {
      if ("stop" in entry) await this.#stopSideBySide(entry);
      else await this.#runInTurn(entry, limit);
    }
  }

  /** From now on, a cleanup runs as soon as it is added. */
  close(): void {
    this.#isClosed = true;
  }

  async #stopSideBySide(first: Stoppable): Promise<void> {
    const from = this.#stack.findLastIndex((entry) => !("stop" in entry)) + 1;
    this.#stopping = [first, ...(this.#stack.splice(from).reverse() as Stoppable[])];
    await Promise.all(this.#stopping.map((entry) => entry.stop()));
    this.#stopping = [];
  }

  async #runInTurn(cleanup: Cleanup, limit: Limit | undefined): Promise<void> {
    const { abort, waits } = this.#host;
    const { owner, inner } = cleanup;
    const work = this.#run(cleanup, (error) => abort.isReason(error) || this.#fail(error, owner));
    const overdue = await waits.wait(work, {
      describe: () => this.#describe(cleanup),
      limit,
      inner,
    });
    if (overdue) this.#fail(overdue, owner);
  }

  /** A cleanup that came too late to be awaited fails like any other code: heard, or thrown. */
  #runLate(cleanup: Cleanup): Promise<void> {
    const { abort, errors } = this.#host;
    return this.#run(cleanup, (error) => {
      if (!abort.caused(error)) cleanup.owner?.enter("failed");
      errors.caught(error, cleanup.owner?.name);
    });
  }

  async #run({ run, owner, isStop }: Cleanup, onError: (error: unknown) => unknown): Promise<void> {
    const { app, code } = this.#host;
    // A cleanup that the plugin deferred may have failed already, and that stays its last word.
    if (isStop && owner?.phase !== "failed") owner?.enter("stopping");
    try {
      await code.call(run, [app], owner);
    } catch (error) {
      onError(error);
    }
    if (isStop && owner?.phase === "stopping") owner.enter("stopped");
  }

  #fail(error: unknown, owner: PluginRun | undefined): void {
    if (owner && owner.phase !== "failed") owner.enter("failed");
    this.#host.onFailure(error, owner);
  }

  #describe({ name, owner }: Cleanup): string {
    const { masker } = this.#host.secrets;
    const own = name ? ` ${quoteName(name, masker)}` : "";
    return `The cleanup${own}${owner?.name ? ` of plugin ${quoteName(owner.name, masker)}` : ""}`;
  }
}
