export { inspect } from "./xstate/inspect.js";
export { logTo } from "./log/logTo.js";
export { metrics } from "./status/metrics.js";
export { status } from "./status/status.js";
export { observe } from "./stream/observe.js";
export { toInspectService } from "./xstate/toInspectService.js";

export type { Logger } from "./log/Logger.js";
export type { Status } from "./status/status.js";
export type { Chart } from "./stream/describeChart.js";
export type { StreamEvent } from "./stream/StreamEvent.js";
export type { InspectService } from "./xstate/toInspectService.js";
