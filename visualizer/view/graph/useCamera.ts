import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { firstSight, fit, pan, reveal, zoom, type Camera } from "../../graph/camera.js";
import type { GraphLayout, Size } from "../../graph/layOutGraph.js";
import type { GraphNode } from "../../graph/pluginGraph.js";

export interface CameraControls {
  camera: Camera;
  zoomBy: (factor: number, dx?: number, dy?: number) => void;
  panBy: (dx: number, dy: number) => void;
  showAll: () => void;
}

/** A camera that shows the whole graph, or else `focus`, until the user moves it. */
export function useCamera(
  layout: GraphLayout,
  frame: Size,
  focus: GraphNode | undefined,
): CameraControls {
  const [moved, setMoved] = useState<Camera>();
  const whole = fit(layout, frame);
  const box = focus && layout.boxes.get(focus);
  const first = firstSight(layout, frame);
  const camera = moved ?? (box ? reveal(first, box, layout, frame) : first);
  // Several moves of the pointer may come between two drawings.
  const latest = useRef(camera);
  latest.current = camera;
  const moveTo = (next: Camera): void => setMoved((latest.current = next));

  useLayoutEffect(() => {
    if (moved && box) moveTo(reveal(moved, box, layout, frame));
  }, [focus?.key, frame.width, frame.height]);

  return {
    camera,
    zoomBy: (factor, dx, dy) => moveTo(zoom(latest.current, factor, whole.scale / 2, dx, dy)),
    panBy: (dx, dy) => moveTo(pan(latest.current, dx, dy, layout)),
    showAll: () => setMoved(box || first.scale > whole.scale ? whole : undefined),
  };
}
