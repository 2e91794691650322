export type { MainFile } from "../fileLayers.js";
