export { traceTo } from "./traceTo.js";
