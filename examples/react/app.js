import Appcore from "appcore";
import { messages, tips } from "./services.js";

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export const app = Appcore({ user: { name: "Ada" }, session: { enabled: false } });

app.on("error", (error) => console.error(error));

app.use(messages, tips, {
  name: "profile",
  async start() {
    await pause(1000);
    if (location.search === "?fail") throw new Error("The profile could not be loaded.");
  },
});
