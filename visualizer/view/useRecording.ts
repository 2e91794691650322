import { useLayoutEffect, useReducer } from "preact/hooks";
import type { Recording } from "../model/Recording.js";

/** How often the ages on show are brought up to date, in milliseconds. */
const TICK = 250;

/** Renders again when the recording changes, and as time passes. Returns the app's time. */
export function useRecording(recording: Recording): number {
  const [, refresh] = useReducer<number, void>((renders) => renders + 1, 0);
  const live = recording.link === "connected";
  useLayoutEffect(() => recording.subscribe(refresh), [recording]);
  useLayoutEffect(() => {
    if (!live) return undefined;
    const timer = setInterval(refresh, TICK);
    return () => clearInterval(timer);
  }, [live]);
  return recording.now();
}
