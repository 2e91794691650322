import { context, type Tracer } from "@opentelemetry/api";
import { expected } from "../../machines/AppcoreError.js";
import type { AnyApp } from "../app/api/AppTypes.js";
import { observe } from "../inspect/stream/observe.js";
import { AppTrace } from "./AppTrace.js";

/**
 * Makes a span for the start and for the stop of an app and its sub-apps, each with a child per
 * plugin or attempt. They have their true times, however late this is called. Returns the remover,
 * which ends the spans that are still open.
 */
export function traceTo(app: AnyApp, tracer: Tracer): () => void {
  if (typeof tracer?.startSpan !== "function") {
    throw expected("APPCORE_INVALID_ARGUMENT", "an OpenTelemetry tracer for traceTo()", tracer);
  }
  // Taken now, since a stop would otherwise land in the trace of whatever request asked for it.
  const outer = context.active();
  const traces = new Map<string, AppTrace>();
  const remove = observe(app, (event) => {
    if (event.type !== "app") return traces.get(event.app)!.add(event);
    const parent = event.parent === undefined ? undefined : traces.get(event.parent);
    traces.set(event.app, new AppTrace(event, { tracer, outer, parent }));
  });
  return () => {
    remove();
    for (const trace of traces.values()) trace.endAll(Date.now());
  };
}
