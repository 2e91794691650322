import { useRef } from "preact/hooks";
import type { CameraControls } from "./useCamera.js";

/** A press that moves fewer pixels than this is a click. */
const SLOP = 4;

/** The handlers by which dragging pans and the wheel zooms. A click gives its place in pixels. */
export function useGestures(
  { panBy, zoomBy }: CameraControls,
  onClick: (left: number, top: number) => void,
) {
  const press = useRef<{ x: number; y: number; isDrag: boolean }>(undefined);
  const frameOf = (event: Event): HTMLElement => event.currentTarget as HTMLElement;

  return {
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
}
