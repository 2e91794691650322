import { expected } from "../../../machines/AppcoreError.js";
import type { AppSecrets } from "../../secrets/AppSecrets.js";
import type { Listener } from "../base/Emitter.js";
import { ASYNC_DISPOSE, DISPOSE } from "../base/platform.js";
import { quoteName } from "../lifecycle/describeLocks.js";
import type { UserCode } from "../lifecycle/UserCode.js";
import { Turns, type Node } from "../base/Graph.js";
import type { PluginRun } from "../lifecycle/PluginRun.js";
import type { WaitOptions } from "./StopWaits.js";

export interface Cleanup extends Pick<WaitOptions, "inner" | "onOverdue" | "describeProgress"> {
  run: Listener;
  name?: string | undefined;
  /** What to call it in place of "The cleanup". */
  title?: string;
  owner?: PluginRun | undefined;
  /** Set if this is the stop of a member of the graph, which must wait for that member's users. */
  node?: Node;
  /** Whether this is its owner's `stop`, rather than something the owner deferred. */
  isStop?: boolean;
}

/** A member that stops beside its neighbours: a service, or a named plugin with nothing to do. */
interface Stoppable {
  node: Node;
  /** Never rejects. It keeps its own deadlines, and reports its own failures. */
  stop?(): Promise<unknown>;
  /** Its cleanups that have not begun, in masked words. */
  describeRest?(): string[];
}

/** `place` counts up from the bottom of the stack. */
type Entry = (Cleanup | Stoppable) & { place: number };

interface CleanupsHost {
  code: UserCode;
  secrets: AppSecrets;
  /** What each cleanup is called with. */
  args: unknown[];
  /** Begins one cleanup, and waits for it within its deadline. Resolves to an error if it was left behind. */
  wait(begin: () => Promise<unknown>, options: Omit<WaitOptions, "limit">): Promise<unknown>;
  /** `isLate` marks a cleanup that was added when the others were over, and so was not awaited. */
  onFailure(error: unknown, owner: PluginRun | undefined, isLate: boolean): void;
}

/**
 * The cleanups of an app, or of one attempt of a service. It runs each once, last in first out,
 * past failures and hangs. The graph's edges win over that order: a member waits for its users.
 */
export class Cleanups {
  readonly #host: CleanupsHost;
  #stack: Entry[] = [];
  /** The members that wait for their users, each with the cleanups that it deferred. */
  readonly #held = new Map<Node | undefined, Entry[]>();
  readonly #stopping = new Set<Entry>();
  #lastPlace = 0;
  #isClosed = false;

  constructor(host: CleanupsHost) {
    this.#host = host;
  }

  get isEmpty(): boolean {
    return !this.#stack.length;
  }

  /** Returns a function that takes the entry off the stack again. */
  add(given: Cleanup | Stoppable): () => void {
    const entry = Object.assign(given, { place: ++this.#lastPlace });
    if (!this.#isClosed) this.#stack.push(entry);
    else if ("run" in entry) void this.#run(entry, true);
    else void entry.stop?.();
    return () => void (this.#stack = this.#stack.filter((other) => other !== entry));
  }

  /** The cleanups that have not begun, in masked words, in the order of their turns. */
  describeRest(): string[] {
    const rest = [...this.#stopping, ...this.#held.values(), ...this.#stack.toReversed()].flat();
    return rest.flatMap((entry) =>
      "run" in entry ? [this.#describe(entry)] : (entry.describeRest?.() ?? []),
    );
  }

  /** The plugins and services that wait for their turn to stop. */
  get waitingNames(): string[] {
    const rest = [...this.#held.values(), ...this.#stack.toReversed()].flat();
    return rest.flatMap(({ node }) => node?.name || []);
  }

  /** Runs what is on the stack, and what is added meanwhile. Services stop side by side, and other cleanups alone. */
  async runAll(): Promise<void> {
    const stopping = this.#stopping;
    const nodes = this.#stack.flatMap(({ node }) => node ?? []);
    const turns = nodes.length ? new Turns(new Set(nodes), "stop") : undefined;
    let wake: (() => void) | undefined;
    const finish = (entry: Entry): void => {
      stopping.delete(entry);
      if (entry.node && turns) for (const node of turns.finish(entry.node)) this.#putBack(node);
      wake?.();
    };

    for (let entry; (entry = this.#stack.at(-1)) || stopping.size;) {
      if (!entry || ("run" in entry && stopping.size)) {
        await new Promise<void>((resolve) => (wake = resolve));
        continue;
      }
      this.#stack.pop();
      if (turns && this.#holdBack(entry, turns)) continue;
      if ("run" in entry) await this.#runInTurn(entry);
      if ("stop" in entry) {
        stopping.add(entry);
        void entry.stop!().then(finish.bind(undefined, entry));
      } else {
        finish(entry);
      }
    }
  }

  /** From now on, a cleanup runs as soon as it is added. */
  close(): void {
    this.#isClosed = true;
  }

  /** Sets a member aside while it has users, together with the cleanups that it deferred earlier. */
  #holdBack(entry: Entry, turns: Turns): boolean {
    const { node } = entry;
    if (node && !turns.isDue(node)) this.#held.set(node, []);
    const held = this.#held.get(node ?? (entry as Cleanup).owner?.named?.membership?.node);
    held?.push(entry);
    return held !== undefined;
  }

  #putBack(node: Node): void {
    for (const entry of this.#held.get(node) ?? []) {
      const below = this.#stack.findLastIndex(({ place }) => place < entry.place);
      this.#stack.splice(below + 1, 0, entry);
    }
    this.#held.delete(node);
  }

  async #runInTurn(cleanup: Cleanup): Promise<void> {
    const { inner, onOverdue, describeProgress } = cleanup;
    const describe = (): string => this.#describe(cleanup);
    const step = { describe, describeProgress, inner, onOverdue, plugin: cleanup.owner?.name };
    const overdue = await this.#host.wait(() => this.#run(cleanup, false), step);
    if (overdue) this.#host.onFailure(overdue, cleanup.owner, false);
  }

  async #run({ run, owner, isStop }: Cleanup, isLate: boolean): Promise<void> {
    const { code, args } = this.#host;
    // A cleanup that the plugin deferred may have failed already, and then its phase stays `failed`.
    if (isStop && owner?.phase !== "failed") owner?.enter("stopping");
    try {
      await code.call(run, args, owner);
    } catch (error) {
      this.#host.onFailure(error, owner, isLate);
    }
    if (isStop && owner?.phase === "stopping") owner.enter("stopped");
  }

  #describe({ name, owner, title = "The cleanup" }: Cleanup): string {
    const { masker } = this.#host.secrets;
    const own = name ? ` ${quoteName(name, masker)}` : "";
    const kind = owner?.membership?.isService ? "service" : "plugin";
    return `${title}${own}${owner?.name ? ` of ${kind} ${quoteName(owner.name, masker)}` : ""}`;
  }
}

/** What `defer` was given, a function or a disposable, as a function. Throws on anything else. */
export function toCleanup(given: unknown, where = "defer()"): Listener {
  if (typeof given === "function") return given as Listener;
  const disposable = Object(given) as Record<symbol, unknown>;
  const dispose = disposable[ASYNC_DISPOSE] ?? disposable[DISPOSE];
  if (typeof dispose === "function") return () => (dispose as Listener).call(given);
  throw expected("APPCORE_INVALID_CALLBACK", `a function or disposable for ${where}`, given);
}
