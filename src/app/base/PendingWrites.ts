import { applyWrite, type ConfigWrite } from "../../../machines/config/applyWrite.js";
import { diff } from "../../../machines/config/diff.js";
import type { Table } from "../../../machines/config/Table.js";
import type { ChartEvent, ConfigLoad } from "../../../machines/lifecycleTypes.js";
import { nextConfig } from "../../../machines/nextContext.js";

/**
 * The writes that the app's methods have sent and the chart has not taken yet. Each is worked out
 * once, before it is sent. So bad input throws at its caller, a read right after it sees the result
 * even while XState is busy, and a recipe never runs twice.
 */
export class PendingWrites {
  readonly #writes: { event: ChartEvent; from: Table; to: Table }[] = [];

  /** The config once they have all landed, or undefined if none is pending. */
  get result(): Table | undefined {
    return this.#writes.at(-1)?.to;
  }

  add(event: ConfigWrite | ConfigLoad, from: Table): void {
    const to = nextConfig(from, event);
    this.#writes.push({ event, from, to });
  }

  /** The event to give the chart in place of `event`, now that the config is `config`. */
  resolve(event: ChartEvent, config: Table): ChartEvent {
    if (this.#writes[0]?.event !== event) return event;
    const { from, to } = this.#writes.shift()!;
    if (from === config) return { type: "config.load", config: to };
    if (event.type !== "config.update") return event;

    // Another write came between, so what the recipe changed is laid over that.
    const replayed = diff(from, to).reduce(
      (result, { path: key, after: value }) =>
        applyWrite(result, { type: "config.reset", key, value }),
      config,
    );
    return { type: "config.load", config: replayed };
  }
}
