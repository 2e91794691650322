import * as named from "./index.js";

/** What `require("appcore")` and the UMD file give: the constructor, carrying the named exports. */
export default Object.assign(named.Appcore, named);
