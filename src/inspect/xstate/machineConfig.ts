import type { Chart } from "../stream/describeChart.js";

/** A chart as the plain config from which that version's `createMachine` builds the same chart. */
export function machineConfig(chart: Chart, xstate: 4 | 5): object {
  const idOf = (path: string): string => (path ? `${chart.id}.${path}` : chart.id);
  const keyOf = (path: string): string => path.slice(path.lastIndexOf(".") + 1);

  function define(path: string): object {
    const children = chart.states.filter(({ parent }) => parent === path);
    const initial = children.find((child) => child.initial);
    const byEvent: Record<string, object[]> = {};
    for (const { from, to, event, guard, actions } of chart.transitions) {
      // A receiver has no guards to ask, so it would take an eventless self-transition for ever.
      if (from !== path || (!event && !to)) continue;
      (byEvent[event] ??= []).push({
        target: to && `#${idOf(to)}`,
        [xstate === 4 ? "cond" : "guard"]: guard,
        actions,
      });
    }
    const { "": always, ...on } = byEvent;
    return {
      id: idOf(path),
      type: children.length && !initial ? "parallel" : undefined,
      initial: initial && keyOf(initial.path),
      states: Object.fromEntries(children.map((child) => [keyOf(child.path), define(child.path)])),
      always,
      on,
    };
  }

  // Without this flag, xstate 4 prints a warning in the receiver.
  return { ...define(""), ...(xstate === 4 && { predictableActionArguments: true }) };
}
