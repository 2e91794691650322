import { prepare } from "appcore/node";

async function start() {
  const app = await prepare({ configFile: "shop.toml", envPrefix: "SHOP" });
  return app.reached("running");
}

// Next.js evaluates a module once for each bundle, and again after each edit in development.
export const getServerApp = () => (globalThis.shopApp ??= start());
