export { visualize } from "./server/visualize.js";

export type { Visualizer, VisualizerOptions } from "./server/visualize.js";
