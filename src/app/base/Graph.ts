/**
 * Why one member comes after another. Every kind makes the user stop first.
 * - `needs`: it starts later, and is replaced along with what it needs.
 * - `follows`: the same, except that a refresh leaves it running.
 * - `after`: it starts later.
 * - `wants`: it neither waits nor is replaced. Where that would close a cycle, it orders nothing.
 * - `mounted`: it is a sub-app that was mounted later. It keeps its own start.
 */
export type EdgeKind = "needs" | "follows" | "after" | "wants" | "mounted";

export interface Edge {
  readonly user: Node;
  readonly need: Node;
  readonly kind: EdgeKind;
}

/** A service, a named plugin or a sub-app in the graph of an app. It knows nothing of how they work. */
export class Node {
  /** Empty for a sub-app, since nothing can need one. */
  readonly name: string;
  needs: Edge[] = [];
  users: Edge[] = [];
  /** How many of the needs that it must wait for are on hold. It may start when none is. */
  unmet = 0;
  isUp = false;
  /** How many things keep its users from starting now. Not being up counts as one, and so does each `hold`. */
  #holds = 1;

  constructor(name = "") {
    this.name = name;
  }

  /** The names of the needs that it still waits for. */
  get unmetNames(): string[] {
    const unmet = this.needs.filter((edge) => ordersStart(edge) && edge.need.#holds);
    return [...new Set(unmet.map(({ need }) => need.name))];
  }

  link(need: Node, kind: EdgeKind): void {
    const edge = { user: this, need, kind };
    this.needs.push(edge);
    need.users.push(edge);
    if (ordersStart(edge) && need.#holds) this.unmet++;
  }

  /** Removes the edges to all that it needs. */
  unlink(): void {
    for (const { need } of this.needs) need.users = need.users.filter(({ user }) => user !== this);
    this.needs = [];
    this.unmet = 0;
  }

  /** Returns the users that wait for nothing any more. */
  noteUp(): Node[] {
    this.isUp = true;
    return this.release();
  }

  noteDown(): void {
    if (this.isUp) this.hold();
    this.isUp = false;
  }

  /** Keeps its users from starting. */
  hold(): void {
    if (this.#holds++) return;
    for (const edge of this.users) if (ordersStart(edge)) edge.user.unmet++;
  }

  /** Ends one hold, and returns the users that wait for nothing any more. */
  release(): Node[] {
    if (--this.#holds) return [];
    return this.users.filter((edge) => ordersStart(edge) && !--edge.user.unmet).map(userOf);
  }
}

export function ordersStart({ kind }: Edge): boolean {
  return kind === "needs" || kind === "follows" || kind === "after";
}

const userOf = ({ user }: Edge): Node => user;

/** The order in which some members start or stop. It counts down, so its cost is that of their edges. */
export class Turns {
  readonly #waits = new Map<Node, number>();
  readonly #next = new Map<Node, Node[]>();

  constructor(nodes: ReadonlySet<Node>, direction: "start" | "stop") {
    for (const node of nodes) this.#next.set(node, []);
    const edges = [...nodes].flatMap(({ needs }) => needs.filter(({ need }) => nodes.has(need)));
    for (const { user, need, kind } of edges) {
      if (kind === "wants") continue;
      if (direction === "stop") this.#add(user, need);
      else this.#add(need, user);
    }
    const wants = edges.filter(({ kind }) => kind === "wants" && direction === "stop");
    const clear = wants.length ? clearOfCycles(nodes) : nodes;
    for (const { user, need } of wants) {
      if (clear.has(user) || !reach([need], (node) => this.#next.get(node)!).has(user))
        this.#add(user, need);
    }
  }

  isDue(node: Node): boolean {
    return !this.#waits.get(node);
  }

  /** A member has had its turn. Returns those whose turn has come with that. */
  finish(node: Node): Node[] {
    return (this.#next.get(node) ?? []).filter((next) => {
      this.#waits.set(next, this.#waits.get(next)! - 1);
      return this.isDue(next);
    });
  }

  #add(first: Node, then: Node): void {
    this.#next.get(first)!.push(then);
    this.#waits.set(then, (this.#waits.get(then) ?? 0) + 1);
  }
}

/** The members that no cycle leads to. Knowing them spares a search for each of their `wants`. */
function clearOfCycles(nodes: ReadonlySet<Node>): Set<Node> {
  const usersLeft = new Map<Node, number>();
  const clear = new Set<Node>();
  const count = (node: Node, left: number): unknown =>
    left ? usersLeft.set(node, left) : clear.add(node);
  for (const node of nodes) count(node, node.users.filter(({ user }) => nodes.has(user)).length);
  for (const { needs } of clear) {
    for (const { need } of needs) if (nodes.has(need)) count(need, usersLeft.get(need)! - 1);
  }
  return clear;
}

/** Calls `step` for each member as soon as its turn has come. Resolves when every step has. */
export function inTurns(
  nodes: ReadonlySet<Node>,
  direction: "start" | "stop",
  step: (node: Node) => Promise<unknown>,
): Promise<void> {
  const turns = new Turns(nodes, direction);
  let left = nodes.size;
  return new Promise((resolve) => {
    const take = async (node: Node): Promise<void> => {
      await step(node);
      for (const next of turns.finish(node)) void take(next);
      if (!--left) resolve();
    };
    for (const node of nodes) if (turns.isDue(node)) void take(node);
    if (!nodes.size) resolve();
  });
}

/** Searches breadth first from `starts` along `next`. Maps each member found to the nearest start. */
export function reach(starts: Iterable<Node>, next: (node: Node) => Node[]): Map<Node, Node> {
  const reached = new Map(Array.from(starts, (start) => [start, start]));
  for (const [node, start] of reached) {
    for (const other of next(node)) if (!reached.has(other)) reached.set(other, start);
  }
  return reached;
}

/** What a member needs directly, over the edges that `follows` accepts. */
export function needsOf({ needs }: Node, follows: (edge: Edge) => boolean): Node[] {
  return needs.filter(follows).map(({ need }) => need);
}

/** Some members and all that use them, at any distance, over the edges that `follows` accepts. */
export function withUsers(starts: Iterable<Node>, follows: (edge: Edge) => boolean): Set<Node> {
  return new Set(reach(starts, ({ users }) => users.filter(follows).map(userOf)).keys());
}

/** Splits members into connected groups. Only the edges that `follows` accepts connect them. */
export function separateGroups(
  nodes: ReadonlySet<Node>,
  follows: (edge: Edge) => boolean,
): Set<Node>[] {
  const left = new Set(nodes);
  const neighbours = ({ needs, users }: Node): Node[] =>
    [...needs, ...users]
      .filter((edge) => nodes.has(edge.user) && nodes.has(edge.need) && follows(edge))
      .flatMap(({ user, need }) => [user, need])
      .filter((node) => left.delete(node));
  const groups: Set<Node>[] = [];
  for (const node of left) groups.push(new Set(reach([node], neighbours).keys()));
  return groups;
}
