// In a module of their own, the command can read these too: appcore template --options options.js
import { web } from "./web.js";
import { worker } from "./worker.js";

export default {
  application: { name: "shop" },
  configFile: new URL("shop.toml", import.meta.url),
  envPrefix: "SHOP",
  watch: true,
  plugins: [web, worker],
};
