import { toTimeout } from "../../../machines/timeouts.js";
import type { Listener } from "../base/Emitter.js";
import { Node, ordersStart } from "../base/Graph.js";
import { nextTask } from "../base/nextTask.js";
import { soon } from "../base/platform.js";
import { PluginRun } from "../lifecycle/PluginRun.js";
import { reachability } from "../lifecycle/states.js";
import type { CodeHost } from "../lifecycle/UserCode.js";
import type { PlainPlugin } from "./checkPlugin.js";
import { explainStall } from "./explainStall.js";

/** A plugin that keeps its own deadlines and arranges its own stop, as a service does. */
export interface ManagedPlugin {
  /** The app does not wait for it. */
  readonly isOptional: boolean;
  /** Whether it may start after a failed start. Those that need it then go on waiting. */
  readonly mayStartAgain: boolean;
  /** Its needs have started. It must call `run.release()` once. */
  begin(): void;
  /** It will never start. */
  skip(): void;
  /** The app's start has been given up, at its deadline or as stuck, with this error. */
  abandon(error: unknown): void;
}

/** A named plugin or a service in one app. */
export interface Member {
  readonly node: Node;
  readonly run: PluginRun;
  readonly plain?: PlainPlugin;
  readonly managed?: ManagedPlugin;
}

interface RegistryHost extends CodeHost {
  startDeadlines: { missedByPlugin(member: Member, timeout: number): void };
  shutdown: { noteStarted(run: PluginRun, stop?: Listener): void };
}

/** An app's plugins. It starts each named one when the graph says that it may. */
export class PluginRegistry {
  readonly members = new Map<string, Member>();
  /** The members that wait for a need, except for optional ones. */
  readonly blocked = new Set<Member>();
  /** What a stop must wait for: the plain plugins in mid-start and not overdue, with their timers' cancellers. */
  readonly expected = new Map<Member, (() => void) | undefined>();
  readonly #host: RegistryHost;
  readonly #blockedOptional = new Set<Member>();
  readonly #nodes = new Map<string, Node>();
  readonly #due: Node[] = [];
  /** How many calls of `blockNewUsers` are still in force. */
  #withheld = 0;
  #isHoldingForBlocked = false;
  #cancelStallCheck: (() => void) | undefined;

  constructor(host: RegistryHost) {
    this.#host = host;
  }

  /** The members in mid-start, within their deadlines or past them. */
  get starting(): Member[] {
    return [...this.members.values()].filter(
      ({ run, managed }) => run.isStarting && !managed?.isOptional,
    );
  }

  /** A name's place in the graph. It has one as soon as it is needed, even if nothing supplies it. */
  nodeOf(name: string): Node {
    if (!this.#nodes.has(name)) this.#nodes.set(name, new Node(name));
    return this.#nodes.get(name)!;
  }

  /** Runs a function plugin. One that a named plugin uses while starting is part of that start. */
  addFunction(plugin: Listener): void {
    const { code, journal, shutdown } = this.#host;
    const run = new PluginRun(journal, plugin.name || code.owner?.name);
    run.named = code.owner?.named;
    const held = run.named?.hold() ? run.named : undefined;
    run.begin(({ started }) => {
      if (!started) return held?.releaseFailed();
      shutdown.noteStarted(run);
      held?.release();
    });
    // An observer may have stopped the app on hearing that this plugin begins.
    if (reachability("startup", this.#host.state) === "never") return run.endStart("skipped");
    code.runPlugin(plugin, run);
    run.release();
  }

  addPlain(plain: PlainPlugin): void {
    if (this.#host.hasGivenUp) return;
    const { name, needs = [] } = plain;
    const node = this.nodeOf(name);
    for (const need of needs) node.link(this.nodeOf(need), "needs");
    const run = new PluginRun(this.#host.journal, name, { node, needs, isService: false });
    this.startWhenDue({ node, run, plain });
  }

  /** Starts a member at once, or when its needs have started. */
  startWhenDue(member: Member): void {
    const { node, run } = member;
    this.members.set(node.name, member);
    if (!node.unmet) return this.#start(member);
    (member.managed?.isOptional ? this.#blockedOptional : this.blocked).add(member);
    if (!run.isStarting) run.enter("waiting");
    this.#holdWhileBlocked();
    this.checkForStall();
  }

  /** Takes a member out of those that wait. False if it was not among them. */
  dequeue(member: Member): boolean {
    // A failure that caused this is recorded before the microtask, so the app cannot move on without it.
    if (this.blocked.size === 1) soon(() => this.#holdWhileBlocked());
    return this.blocked.delete(member) || this.#blockedOptional.delete(member);
  }

  /** Makes new users of some members wait while those are replaced. Returns what ends the wait. */
  blockNewUsers(nodes: ReadonlySet<Node>): () => void {
    this.#withheld++;
    for (const node of nodes) node.hold();
    return () => {
      this.#withheld--;
      this.#startDue([...nodes].flatMap((node) => node.release()));
      this.checkForStall();
    };
  }

  /** While any lock is held, its holder may yet add the plugin that is lacking. */
  checkForStall(): void {
    if (this.#isStalled()) this.#cancelStallCheck ??= nextTask(this.#failIfStalled);
  }

  /** Plugins that still wait for a need will never start. */
  skipBlocked(): void {
    this.#cancelStallCheck?.();
    this.#cancelStallCheck = undefined;
    for (const member of this.blocked) this.#skip(member);
    if (this.#host.hasGivenUp) for (const member of this.#blockedOptional) this.#skip(member);
    this.#holdWhileBlocked();
  }

  /** Stops waiting for plugins in mid-start, because of `error`. One that starts later is still stopped. */
  abandon(members: readonly Member[], error: unknown): void {
    for (const member of members) {
      member.managed?.abandon(error);
      if (this.expected.has(member)) member.run.enter("failed");
      this.#stopExpecting(member);
    }
  }

  #start(member: Member): void {
    const { background, code, startDeadlines } = this.#host;
    const { run, plain, managed } = member;
    run.begin(({ started, finished }) => this.#end(member, started, finished));
    if (!plain) return managed!.begin();
    // An observer may have stopped the app on hearing that this plugin begins.
    if (this.#host.hasGivenUp) return run.endStart("skipped");

    const ms = toTimeout(plain.timeout, "timeout");
    const onPassed = (): void => startDeadlines.missedByPlugin(member, ms!);
    this.expected.set(member, ms ? background.timer(onPassed, ms) : undefined);
    if (plain.start) code.runPlugin(plain.start, run);
    run.release();
  }

  #end(member: Member, started: boolean, finished: boolean): void {
    if (finished && member.plain) this.#host.shutdown.noteStarted(member.run, member.plain.stop);
    this.#stopExpecting(member);
    if (started) this.#startDue(member.node.noteUp());
    else if (!this.#host.hasGivenUp && !member.managed?.mayStartAgain)
      this.#skipServicesThatNeed(member);
  }

  #startDue(nodes: readonly Node[]): void {
    if (this.#host.hasGivenUp) return;
    const isBusy = this.#due.length > 0;
    for (const node of nodes) this.#due.push(node);
    if (isBusy) return;
    // The loop picks up what its own starts make due, so a long chain does not deepen the stack.
    for (const { name } of this.#due) {
      const member = this.members.get(name)!;
      if (this.dequeue(member)) this.#start(member);
    }
    this.#due.length = 0;
    this.#holdWhileBlocked();
  }

  /** A plain plugin stays blocked instead, and gets an error of its own if the app runs on. */
  #skipServicesThatNeed(failed: Member): void {
    const lost = [failed];
    for (const { node } of lost) {
      for (const { user } of node.users.filter(ordersStart)) {
        // An observer may have stopped the app meanwhile, which forgets the plain plugins that wait.
        const member = this.members.get(user.name);
        if (member?.managed && this.#skip(member)) lost.push(member);
      }
    }
  }

  #skip(member: Member): boolean {
    const { node, run, managed } = member;
    if (!this.dequeue(member)) return false;
    run.enter("skipped", node.unmetNames);
    if (managed) {
      managed.skip();
    } else {
      // A running app may be given the plugin again, together with what it lacked.
      this.members.delete(node.name);
      node.unlink();
    }
    return true;
  }

  #stopExpecting(member: Member): void {
    this.expected.get(member)?.();
    this.expected.delete(member);
  }

  #isStalled(): boolean {
    return this.blocked.size > 0 && !this.#withheld && !this.#host.locks.held.size;
  }

  readonly #failIfStalled = (): void => {
    this.#cancelStallCheck = undefined;
    if (!this.#isStalled()) return;
    const needs = new Map(Array.from(this.blocked, ({ node }) => [node.name, node.unmetNames]));
    this.#host.errors.record(explainStall(needs, this.members));
    this.skipBlocked();
  };

  /** Blocked plugins share one nameless lock, since they are not what the app is waiting for. */
  #holdWhileBlocked(): void {
    const shouldHold = this.blocked.size > 0;
    if (shouldHold === this.#isHoldingForBlocked) return;
    this.#isHoldingForBlocked = shouldHold;
    this.#host.locks.countUnnamed(shouldHold ? 1 : -1);
  }
}
