import type { AnyStateMachine, AnyStateNode, AnyTransitionDefinition } from "xstate";

interface ChartState {
  /** A dotted path, such as `fail.rollingBack`. */
  path: string;
  /** The path of the state around this one; empty at the top level. */
  parent: string;
  initial: boolean;
}

export interface ChartTransition {
  /** Empty for a transition that holds in every state. */
  from: string;
  /** Missing for a transition that only runs actions. */
  to?: string;
  /** Empty for one that is taken as soon as its guard allows. */
  event: string;
  guard?: string;
  actions: string[];
}

export interface Chart {
  id: string;
  states: ChartState[];
  transitions: ChartTransition[];
}

/** A machine as plain data. It walks the nodes, because XState's own graph omits `always`. */
export function describeChart(machine: AnyStateMachine): Chart {
  const nodes: AnyStateNode[] = [machine.root];
  for (const node of nodes) nodes.push(...Object.values(node.states));
  return {
    id: machine.id,
    states: nodes.slice(1).map((node) => ({
      path: pathOf(node),
      parent: pathOf(node.parent!),
      initial: node.parent!.initial.target.includes(node),
    })),
    transitions: nodes
      .flatMap((node) => [...(node.always ?? []), ...[...node.transitions.values()].flat()])
      .map(describeTransition),
  };
}

function describeTransition(transition: AnyTransitionDefinition): ChartTransition {
  const { source, target, eventType, guard, actions } = transition;
  return {
    from: pathOf(source),
    ...(target?.[0] && { to: pathOf(target[0]) }),
    event: eventType,
    ...(typeof guard === "string" && { guard }),
    actions: actions.filter((action) => typeof action === "string"),
  };
}

function pathOf(node: AnyStateNode): string {
  return node.path.join(".");
}
