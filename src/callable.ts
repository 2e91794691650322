import { Appcore, AppcoreError, defineService, health, serializeBrowserOptions } from "./index.js";

/** What `require("appcore")` and the UMD file give: the constructor, carrying the named exports. */
export default Object.assign(Appcore, {
  default: Appcore,
  Appcore,
  AppcoreError,
  defineService,
  health,
  serializeBrowserOptions,
});
