import { defineService } from "appcore";
import { fetchJson } from "./fetchJson.js";

/** The shop's own settings. They lie above the defaults, and below what the user has chosen. */
export const remoteConfig = defineService({
  name: "remoteConfig",
  retry: { attempts: 2 },
  timeout: "10s",
  async start({ app, signal, check }) {
    const load = async (signal) => app.setLayer("remote", await fetchJson("config", { signal }));
    await load(signal);
    // Loading them again keeps them fresh, and also tells whether the server is still there.
    check(load, { every: "5s", critical: false });
  },
});
