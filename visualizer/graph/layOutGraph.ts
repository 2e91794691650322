import { arrangeInColumns, type Column } from "./arrangeInColumns.js";
import { edgeKind, type EdgeKind, type GraphNode, type PluginGraph } from "./pluginGraph.js";

export interface Size {
  width: number;
  height: number;
}

/** A rectangle, placed by its top left corner. */
export interface Rectangle extends Size {
  left: number;
  top: number;
}

export interface Edge {
  need: GraphNode;
  dependent: GraphNode;
  kind: EdgeKind;
  /** The `d` of an SVG path. */
  path: string;
}

export interface GraphLayout extends Size {
  /** Column by column, and from top to bottom in each. */
  boxes: ReadonlyMap<GraphNode, Rectangle>;
  edges: Edge[];
}

const NODE_HEIGHT = 38;
const ROW_GAP = 12;
const ROW_PITCH = NODE_HEIGHT + ROW_GAP;
const COLUMN_GAP = 30;
const LETTER_WIDTH = 7.6;
/** Room in a node for its padding and its mark. */
const TRIMMINGS = 30;
/** A node's second line, with its time or status, needs as much room as a name of this length. */
const MIN_LETTERS = 9;
const MAX_LETTERS = 32;
/** The shape to aim for, which is about that of the card. */
const ASPECT = 2.6;
const TYPICAL_COLUMN_PITCH = 140;

/** Places the nodes on a grid, with needs to the left, in a shape that fills a wide card. */
export function layOutGraph(graph: PluginGraph): GraphLayout {
  const rows = Math.sqrt((graph.size * TYPICAL_COLUMN_PITCH) / ROW_PITCH / ASPECT);
  const columns = arrangeInColumns([...graph.values()], Math.max(8, Math.ceil(rows * 1.15)));
  const boxes = new Map<GraphNode, Rectangle>();
  const lineHeight = ((columns[0]?.length ?? 0) + 1) * ROW_PITCH;
  const lineWidth = widthOfLines(columns, lineHeight);

  let [left, lineTop, width, height] = [0, 0, 0, 0];
  for (const column of columns) {
    if (left >= lineWidth) [left, lineTop] = [0, lineTop + lineHeight];
    const size = { width: widthOf(column), height: NODE_HEIGHT };
    for (const [row, node] of column.entries()) {
      if (node) boxes.set(node, { left, top: lineTop + row * ROW_PITCH, ...size });
    }
    width = Math.max(width, left + size.width);
    height = lineTop + column.length * ROW_PITCH - ROW_GAP;
    left += size.width + COLUMN_GAP;
  }

  const edges = [...boxes].flatMap(([dependent, box]) =>
    dependent.inputs.map((need) => ({
      need,
      dependent,
      kind: edgeKind(dependent, need),
      path: route(boxes.get(need)!, box),
    })),
  );
  return { width, height, boxes, edges };
}

export function overlap(a: Rectangle, b: Rectangle): boolean {
  return (
    a.left < b.left + b.width &&
    b.left < a.left + a.width &&
    a.top < b.top + b.height &&
    b.top < a.top + a.height
  );
}

function widthOf(column: Column): number {
  const letters = column.reduce(
    (most, node) => Math.max(most, node?.name.length ?? 0),
    MIN_LETTERS,
  );
  return Math.round(Math.min(letters, MAX_LETTERS) * LETTER_WIDTH) + TRIMMINGS;
}

/** A very long chain would shrink to a thread, so its columns wrap like the words of a text. */
function widthOfLines(columns: readonly Column[], lineHeight: number): number {
  const total = columns.reduce((sum, column) => sum + widthOf(column) + COLUMN_GAP, 0);
  const lines = columns.length > 8 ? Math.floor(Math.sqrt(total / lineHeight / ASPECT)) : 1;
  return total / Math.max(1, lines);
}

/** An edge that spans columns runs between two rows, so that it never passes behind a node. */
function route(need: Rectangle, dependent: Rectangle): string {
  const [x1, y1] = [need.left + need.width, need.top + NODE_HEIGHT / 2];
  const [x2, y2] = [dependent.left, dependent.top + NODE_HEIGHT / 2];
  const half = COLUMN_GAP / 2;
  const tip = `M${x2 - 5} ${y2 - 3}l4 3l-4 3`;
  if (x2 - x1 === COLUMN_GAP) {
    return `M${x1} ${y1}C${x1 + half} ${y1} ${x1 + half} ${y2} ${x2 - 4} ${y2}h3${tip}`;
  }
  // Edges from different rows keep a little apart, or they would seem to join.
  const offset = ((Math.round(need.top / ROW_PITCH) % 4) - 1.5) * 2.5;
  const lane = y2 + (y1 > y2 ? ROW_PITCH : -ROW_PITCH) / 2 + offset;
  const [enter, leave] = x2 > x1 ? [x1 + COLUMN_GAP, x2 - COLUMN_GAP] : [x1, x2];
  return (
    `M${x1} ${y1}C${x1 + half} ${y1} ${x1 + half} ${lane} ${enter} ${lane}H${leave}` +
    `C${x2 - half} ${lane} ${x2 - half} ${y2} ${x2 - 4} ${y2}h3${tip}`
  );
}
