export type { LoadPass as Reading } from "./LoadPass.js";
