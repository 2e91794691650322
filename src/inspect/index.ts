export { inspect } from "./inspect.js";
export { observe } from "./observe.js";
export { toInspectService } from "./toInspectService.js";

export type { Chart } from "./describeChart.js";
export type { StreamEvent } from "./StreamEvent.js";
export type { InspectService } from "./toInspectService.js";
