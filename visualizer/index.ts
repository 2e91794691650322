export { reportFailures } from "./report/reportFailures.js";
export { saveReport } from "./report/saveReport.js";
export { visualize } from "./server/visualize.js";

export type { Visualizer } from "./server/servePage.js";
export type { VisualizerOptions } from "./server/visualize.js";
