// This folder is the part of the React and Vue examples that knows no framework.
import Appcore, { persist } from "appcore";
import { mountPanel } from "appcore/panel";
import { z } from "zod";
import { remoteConfig } from "./remoteConfig.js";
import { session } from "./session.js";

const schema = z.object({
  theme: z.enum(["light", "dark"]).default("light"),
  offer: z.string().default(""),
});

/** An app that has failed cannot start again, so Retry makes a new one. */
export function createShop() {
  const app = Appcore({ session: { enabled: false } }, { schema });
  app.on("error", (error) => console.error(error));
  app.use(persist({ name: "shop", keys: ["theme"] }), remoteConfig, session);

  const showTheme = () => (document.documentElement.style.colorScheme = app.get("theme"));
  app.watch("theme", showTheme);
  showTheme();

  if (import.meta.env.DEV) mountPanel(app, document.querySelector("aside"));
  return app;
}
