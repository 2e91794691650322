export { serve, type Serving } from "./serve.js";
export type { ServeOptions } from "./ServeOptions.js";
