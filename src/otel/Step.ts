import {
  SpanStatusCode,
  trace,
  type Attributes,
  type Context,
  type Span,
  type Tracer,
} from "@opentelemetry/api";
import { own } from "../../machines/config/Table.js";
import type { Json } from "../inspect/stream/StreamEvent.js";
import { errorText } from "../secrets/errorText.js";

/**
 * A span whose times are those of the stream. They are passed as dates, because OpenTelemetry
 * has to guess whether a number comes from `Date.now` or from `performance.now`.
 */
export class Step {
  /** The context for its children. */
  readonly context: Context;
  hasError = false;
  readonly #span: Span;
  readonly #began: number;
  #ended: number | undefined;

  constructor(tracer: Tracer, parent: Context, name: string, at: number, attributes: Attributes) {
    this.#span = tracer.startSpan(name, { startTime: new Date(at), attributes }, parent);
    this.#began = at;
    this.context = trace.setSpan(parent, this.#span);
  }

  get isOpen(): boolean {
    return this.#ended === undefined;
  }

  /** Whether it had yet to end at that time. */
  lastsUntil(at: number): boolean {
    return at <= (this.#ended ?? Infinity);
  }

  /** Whether it was under way at that time. */
  covers(at: number): boolean {
    return at >= this.#began && this.lastsUntil(at);
  }

  set(attributes: Attributes): void {
    if (this.isOpen) this.#span.setAttributes(attributes);
  }

  /** Records a masked error. The first one gives the span its status and `error.type`. */
  addError(error: Json, at: number): void {
    if (!this.isOpen) return;
    const message = errorText(error) || JSON.stringify(error);
    const texts = ["name", "code", "stack"]
      .map((field) => [field, own(error, field)] as const)
      .filter(([, text]) => typeof text === "string");
    this.#span.recordException({ ...Object.fromEntries(texts), message }, new Date(at));
    const type = [own(error, "code"), own(error, "name")].find((text) => typeof text === "string");
    this.markFailed(message, type);
  }

  /** `_OTHER` is OpenTelemetry's word for an error of no known type. */
  markFailed(message: string, type = "_OTHER"): void {
    if (!this.isOpen || this.hasError) return;
    this.hasError = true;
    this.#span.setAttribute("error.type", type);
    this.#span.setStatus({ code: SpanStatusCode.ERROR, message });
  }

  end(at: number): void {
    if (!this.isOpen) return;
    this.#ended = Math.max(at, this.#began);
    this.#span.end(new Date(this.#ended));
  }
}
