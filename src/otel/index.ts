import { context, type Tracer } from "@opentelemetry/api";
import { expected } from "../../machines/AppcoreError.js";
import type { AnyApp } from "../app/api/AppTypes.js";
import { viewOf } from "../app/api/AppView.js";
import { observeEach } from "../inspect/stream/observe.js";
import { AppTrace } from "./AppTrace.js";

/**
 * Makes a span for the start, the stop and each refresh or restart of an app and its sub-apps, with
 * a child per plugin or attempt. They have their true times, however late this is called. Returns the
 * remover, which ends the spans that are still open.
 */
export function traceTo(app: AnyApp, tracer: Tracer): () => void {
  if (typeof tracer?.startSpan !== "function") {
    throw expected("APPCORE_INVALID_ARGUMENT", "an OpenTelemetry tracer for traceTo()", tracer);
  }
  // Taken now, since a stop would otherwise land in the trace of whatever request asked for it.
  const outer = context.active();
  return observeEach<AppTrace>(
    viewOf(app),
    "keys",
    (_, parent, first) => new AppTrace(first, tracer, outer, parent),
  );
}
