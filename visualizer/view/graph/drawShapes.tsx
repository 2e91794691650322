import type { Edge } from "../../graph/layOutGraph.js";
import { EDGE_KINDS, type GraphNode } from "../../graph/pluginGraph.js";
import type { ShownNode } from "../../graph/showNodes.js";
import { clamp } from "../../model/numbers.js";
import { isAlarming, TONES, type Tone } from "../../model/tones.js";

/** All the edges as a few paths: one for each way in which an edge is drawn. */
export function drawEdges(edges: Edge[], nodes: ShownNode[], selected: GraphNode | undefined) {
  const shown = new Map(nodes.map((one) => [one.node, one]));

  function draw(look: string, isWanted: (need: ShownNode, user: ShownNode) => boolean) {
    const some = edges.filter((edge) =>
      isWanted(shown.get(edge.need)!, shown.get(edge.dependent)!),
    );
    // A crowd of edges must not hide the nodes, nor the few edges that matter.
    const opacity = look === "critical" ? 1 : clamp(60 / some.length, 0.22, 1);
    return EDGE_KINDS.map((kind) => {
      const d = some.flatMap((edge) => (edge.kind === kind ? edge.path : [])).join("");
      return d && <path class={`edges ${look} ${kind}`} opacity={opacity} d={d} />;
    });
  }

  return (
    <>
      <g opacity={selected ? 0.5 : 1}>{draw("plain", () => true)}</g>
      {draw("own", (need, user) => need.node === selected || user.node === selected)}
      {draw("affected", spreadsTrouble)}
      {draw("critical", areSuccessiveSteps)}
    </>
  );
}

/** The nodes from afar: blocks without names, in one path for each colour. */
export function drawBlocks(nodes: ShownNode[], selected: GraphNode | undefined) {
  function draw(look: string, isWanted: (shown: ShownNode) => boolean, tone?: Tone) {
    const blocks = nodes
      .filter(isWanted)
      .map(({ box }) => `M${box.left} ${box.top}h${box.width}v${box.height}h${-box.width}z`);
    return <path class={`blocks ${look}`} data-tone={tone} d={blocks.join("")} />;
  }

  return [
    ...TONES.map((tone) => draw("plain", (shown) => shown.tone === tone, tone)),
    draw("critical", ({ step }) => step !== undefined),
    draw("own", ({ node }) => node === selected),
  ];
}

function spreadsTrouble(need: ShownNode, user: ShownNode): boolean {
  return user.isAffected && (need.isAffected || isAlarming(need.tone));
}

/** A start goes from a need to its user, and a stop the other way. */
function areSuccessiveSteps({ step: one }: ShownNode, { step: other }: ShownNode): boolean {
  return one !== undefined && other !== undefined && Math.abs(one - other) === 1;
}
