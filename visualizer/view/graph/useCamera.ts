import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { firstSight, fit, pan, reveal, zoom, type Camera } from "../../graph/camera.js";
import type { GraphLayout, Size } from "../../graph/layOutGraph.js";
import type { GraphNode } from "../../graph/pluginGraph.js";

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
  const first = firstSight(layout, frame);
  const camera = moved ?? (box ? reveal(first, box, layout, frame) : first);

  useLayoutEffect(() => {
    if (moved && box) setMoved(reveal(moved, box, layout, frame));
  }, [focus?.key, frame.width, frame.height]);

  const zoomBy = (factor: number, dx?: number, dy?: number): void =>
    setMoved((latest = camera) => zoom(latest, factor, whole.scale / 2, dx, dy));
  const panBy = (dx: number, dy: number): void =>
    setMoved((latest = camera) => pan(latest, dx, dy, layout));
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
    onPointerCancel(): void {
      press.current = undefined;
    },
    onWheel(event: WheelEvent): void {
      const frame = frameOf(event);
      const view = frame.closest(".view")!;
      // Someone who scrolls the view must be able to get past the graph.
      const canScroll = view.scrollHeight > view.clientHeight;
      if (canScroll && !event.ctrlKey && !frame.matches(":focus")) return;
      event.preventDefault();
      const { left, top, width, height } = frame.getBoundingClientRect();
      const factor = Math.exp(-Math.max(-30, Math.min(30, event.deltaY)) / 150);
      zoomBy(factor, event.clientX - left - width / 2, event.clientY - top - height / 2);
    },
  };
  return { camera, zoomBy, panBy, showAll, gestures };
}
