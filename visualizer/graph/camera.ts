import type { GraphLayout, Rectangle, Size } from "./layOutGraph.js";

/** What part of the graph is in sight: the point at the centre, and the pixels for each unit. */
export interface Camera {
  x: number;
  y: number;
  scale: number;
}

/** Below this scale names cannot be read, so nodes are drawn as plain blocks. */
export const READABLE = 0.62;
const MAX_SCALE = 2.5;
const MARGIN = 14;
const MAX_ALWAYS_NAMED = 60;

/** The camera that shows the whole graph. */
export function fit(graph: Size, frame: Size): Camera {
  const room = (side: keyof Size): number => Math.max(1, frame[side] - 2 * MARGIN) / graph[side];
  const scale = Math.min(1.2, room("width"), room("height"));
  return { x: graph.width / 2, y: graph.height / 2, scale };
}

/** A small graph that does not fit is better seen in part, from its left, than as blocks without names. */
export function firstSight(graph: GraphLayout, frame: Size): Camera {
  const whole = fit(graph, frame);
  if (whole.scale >= READABLE || graph.boxes.size > MAX_ALWAYS_NAMED) return whole;
  const scale = Math.max(READABLE, Math.min(0.9, (frame.height - 2 * MARGIN) / graph.height));
  return { ...whole, x: Math.min(whole.x, (frame.width / 2 - MARGIN) / scale), scale };
}

/** Zooms, and keeps in place the point that lies `dx` and `dy` pixels from the centre. */
export function zoom(camera: Camera, factor: number, minScale: number, dx = 0, dy = 0): Camera {
  const scale = Math.max(minScale, Math.min(MAX_SCALE, camera.scale * factor));
  const shift = 1 / camera.scale - 1 / scale;
  return { x: camera.x + dx * shift, y: camera.y + dy * shift, scale };
}

/** Moves the graph by some pixels. The centre stays over the graph, so it cannot get lost. */
export function pan({ x, y, scale }: Camera, dx: number, dy: number, graph: Size): Camera {
  const within = (value: number, limit: number): number => Math.max(0, Math.min(limit, value));
  return { x: within(x - dx / scale, graph.width), y: within(y - dy / scale, graph.height), scale };
}

/** A camera in which a node can be read. It is the same camera if the node can be read already. */
export function reveal(camera: Camera, box: Rectangle, graph: Size, frame: Size): Camera {
  const { left, top, width, height } = onScreen(camera, box, frame);
  const isInside = Math.min(left, top, frame.width - left - width, frame.height - top - height) > 0;
  if (isInside && camera.scale >= READABLE) return camera;

  const scale = camera.scale >= READABLE ? camera.scale : 0.9;
  /** As near to the node as leaves no empty space beyond the graph's edge. */
  function centre(wanted: number, side: keyof Size): number {
    const reach = Math.min(graph[side] / 2, (frame[side] / 2 - MARGIN) / scale);
    return Math.max(reach, Math.min(graph[side] - reach, wanted));
  }
  return {
    x: centre(box.left + box.width / 2, "width"),
    y: centre(box.top + box.height / 2, "height"),
    scale,
  };
}

/** Where a rectangle of the graph appears in the frame, in pixels. */
export function onScreen({ x, y, scale }: Camera, box: Rectangle, frame: Size): Rectangle {
  return {
    left: (box.left - x) * scale + frame.width / 2,
    top: (box.top - y) * scale + frame.height / 2,
    width: box.width * scale,
    height: box.height * scale,
  };
}

export function overlap(a: Rectangle, b: Rectangle): boolean {
  return (
    a.left < b.left + b.width &&
    b.left < a.left + a.width &&
    a.top < b.top + b.height &&
    b.top < a.top + a.height
  );
}
