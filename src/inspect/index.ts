export { observe } from "./observe.js";

export type { Chart } from "./describeChart.js";
export type { StreamEvent } from "./StreamEvent.js";
