import fc from "fast-check";
import { expect, test } from "vitest";
import { layOutGraph, overlap } from "../../visualizer/graph/layOutGraph.ts";
import { pluginGraph } from "../../visualizer/graph/pluginGraph.ts";
import { layOutChart } from "../../visualizer/model/layOutChart.ts";
import { Timeline } from "../../visualizer/model/Timeline.ts";

/** The layout of plugins that are named by their index, given the indexes that each needs. */
function layoutOf(needsOf) {
  const timeline = new Timeline();
  for (const [index, needs] of needsOf.entries()) {
    const plugin = { id: index + 1, name: String(index), needs: needs.map(String) };
    timeline.take({ type: "plugin", phase: "waiting", seq: index, at: 0, ...plugin });
  }
  const graph = pluginGraph(timeline);
  return { graph, ...layOutGraph(graph) };
}

const anyNeeds = fc.array(fc.array(fc.nat(70), { maxLength: 3 }), { maxLength: 60, size: "max" });
const OPTIONS = { seed: 14, numRuns: 150 };

test("every plugin gets a place of its own, whatever cycles or missing needs there are", () => {
  const property = fc.property(anyNeeds, (needsOf) => {
    const { graph, boxes, width, height } = layoutOf(needsOf);
    const all = [...boxes.values()];
    const isMisplaced = (box) =>
      !(box.top >= 0 && box.top + box.height <= height && box.left + box.width <= width) ||
      all.some((other) => other !== box && overlap(box, other));
    expect(all).toHaveLength(graph.size);
    expect(all.filter(isMisplaced)).toEqual([]);
  });
  fc.assert(property, OPTIONS);
});

test("without a cycle, a need lies to the left of its dependent, or on an earlier line", () => {
  const property = fc.property(anyNeeds, (lists) => {
    const { boxes, edges } = layoutOf(lists.map((needs, n) => (n ? needs.map((k) => k % n) : [])));
    const order = [...boxes.keys()];
    const isBackward = ({ need, dependent }) =>
      order.indexOf(need) > order.indexOf(dependent) ||
      (boxes.get(need).left >= boxes.get(dependent).left &&
        boxes.get(need).top >= boxes.get(dependent).top);
    expect(edges.filter(isBackward)).toEqual([]);
  });
  fc.assert(property, OPTIONS);
});

test("a chart of any shape, with states of any name, is laid out", () => {
  const paths = ["a", "a.b", "a.b.c", "a.d", "e", "e.f", "g", "constructor", "h"];
  const states = paths.map((path) => {
    const parent = path.split(".").slice(0, -1).join(".");
    return { path, parent, initial: ["a", "a.b", "a.b.c"].includes(path) };
  });
  const end = fc.constantFrom("", ...paths);
  const transitions = fc.array(fc.record({ from: end, to: end, event: fc.constant("go") }), {
    maxLength: 20,
    size: "max",
  });
  const property = fc.property(transitions, (transitions) => {
    const layout = layOutChart({ states, transitions }, "compact");
    const points = [...layout.states, ...layout.arrows.flatMap(({ points }) => points)];
    expect(points.filter(({ x, y }) => !Number.isFinite(x + y))).toEqual([]);
  });
  fc.assert(property, OPTIONS);
});
