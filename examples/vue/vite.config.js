import vue from "@vitejs/plugin-vue";
import { demoServer } from "../storefront/demoServer.js";

export default {
  plugins: [vue(), demoServer()],
  // A port and a cache of its own, so that both examples can run at once.
  server: { port: 5174 },
  cacheDir: "../../node_modules/.vite/vue",
};
