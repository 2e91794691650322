import react from "@vitejs/plugin-react";
import { demoServer } from "../storefront/demoServer.js";

export default {
  plugins: [react(), demoServer()],
  // A port and a cache of its own, so that both examples can run at once.
  server: { port: 5173 },
  cacheDir: "../../node_modules/.vite/react",
};
