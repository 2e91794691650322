import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { GraphLayout, Rectangle, Size } from "../../graph/layOutGraph.js";
import type { GraphNode } from "../../graph/pluginGraph.js";
import { clamp } from "../../model/numbers.js";

/** What part of the graph is in sight: the point at the centre, and the pixels for each unit. */
interface Camera {
  x: number;
  y: number;
  scale: number;
}

/** Below this scale names cannot be read, so nodes are drawn as plain blocks. */
export const READABLE = 0.62;
const MAX_SCALE = 2.5;
const MARGIN = 14;
const MAX_ALWAYS_NAMED = 60;
/** A press that moves fewer pixels than this is a click. */
const SLOP = 4;

/**
 * A camera that shows the whole graph, or else `focus`, until the user moves it. With its `gestures`
 * on the frame, dragging pans and the wheel zooms. A click gives its place in pixels.
 */
export function useCamera(
  layout: GraphLayout,
  frame: Size,
  focus: GraphNode | undefined,
  onClick: (left: number, top: number) => void,
) {
  const [moved, setMoved] = useState<Camera>();
  const press = useRef<{ x: number; y: number; isDrag: boolean }>(undefined);
  const whole = fit(layout, frame);
  const box = focus && layout.boxes.get(focus);
  // A small graph that does not fit is better seen in part, from its left, than as blocks without names.
  const [leftmost] = layout.boxes.size <= MAX_ALWAYS_NAMED ? layout.boxes.values() : [];
  const first = leftmost ? reveal(whole, leftmost, layout, frame) : whole;
  const camera = moved ?? (box ? reveal(first, box, layout, frame) : first);

  useLayoutEffect(() => {
    if (moved && box) setMoved(reveal(moved, box, layout, frame));
  }, [focus?.key, frame.width, frame.height]);

  /** Keeps in place the point that lies `dx` and `dy` pixels from the centre. */
  function zoomBy(factor: number, dx = 0, dy = 0): void {
    setMoved(({ x, y, scale: before } = camera) => {
      const scale = clamp(before * factor, whole.scale / 2, MAX_SCALE);
      const shift = 1 / before - 1 / scale;
      return { x: x + dx * shift, y: y + dy * shift, scale };
    });
  }

  /** The centre stays over the graph, so that the graph cannot get lost. */
  function panBy(dx: number, dy: number): void {
    setMoved(({ x, y, scale } = camera) => ({
      x: clamp(x - dx / scale, 0, layout.width),
      y: clamp(y - dy / scale, 0, layout.height),
      scale,
    }));
  }

  const showAll = (): void => setMoved(box || first.scale > whole.scale ? whole : undefined);
  const frameOf = (event: Event): HTMLElement => event.currentTarget as HTMLElement;

  const gestures = {
    onPointerDown(event: PointerEvent): void {
      if (event.button !== 0) return;
      press.current = { x: event.clientX, y: event.clientY, isDrag: false };
      frameOf(event).setPointerCapture?.(event.pointerId);
    },
    onPointerMove({ clientX: x, clientY: y }: PointerEvent): void {
      const last = press.current;
      if (!last || (!last.isDrag && Math.hypot(x - last.x, y - last.y) < SLOP)) return;
      panBy(x - last.x, y - last.y);
      press.current = { x, y, isDrag: true };
    },
    onPointerUp(event: PointerEvent): void {
      const { left, top } = frameOf(event).getBoundingClientRect();
      if (press.current?.isDrag === false) onClick(event.clientX - left, event.clientY - top);
      press.current = undefined;
    },
    onPointerCancel: (): void => (press.current = undefined),
    onWheel(event: WheelEvent): void {
      const frame = frameOf(event);
      const view = frame.closest(".view")!;
      // Someone who scrolls the view must be able to get past the graph.
      const canScroll = view.scrollHeight > view.clientHeight;
      if (canScroll && !event.ctrlKey && !frame.matches(":focus")) return;
      event.preventDefault();
      const { left, top, width, height } = frame.getBoundingClientRect();
      const factor = Math.exp(-clamp(event.deltaY, -30, 30) / 150);
      zoomBy(factor, event.clientX - left - width / 2, event.clientY - top - height / 2);
    },
  };
  return { camera, zoomBy, panBy, showAll, gestures };
}

/** The camera that shows the whole graph. */
function fit(graph: Size, frame: Size): Camera {
  const room = (side: keyof Size): number => Math.max(1, frame[side] - 2 * MARGIN) / graph[side];
  const scale = Math.min(1.2, room("width"), room("height"));
  return { x: graph.width / 2, y: graph.height / 2, scale };
}

/** A camera in which a node can be read. It is the same camera if the node can be read already. */
function reveal(camera: Camera, box: Rectangle, graph: Size, frame: Size): Camera {
  const { left, top, width, height } = onScreen(camera, box, frame);
  const isInside = Math.min(left, top, frame.width - left - width, frame.height - top - height) > 0;
  if (isInside && camera.scale >= READABLE) return camera;

  const scale = camera.scale >= READABLE ? camera.scale : 0.9;
  /** As near to the node as leaves no empty space beyond the graph's edge. */
  function centre(wanted: number, side: keyof Size): number {
    const reach = Math.min(graph[side] / 2, (frame[side] / 2 - MARGIN) / scale);
    return clamp(wanted, reach, graph[side] - reach);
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
