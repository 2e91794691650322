import { defineService } from "appcore";
import { z } from "zod";
import { fetchJson } from "./fetchJson.js";

/** Off until someone logs in. Its value has the user's name, and a stream of their messages. */
export const session = defineService({
  name: "session",
  optional: true,
  config: z.object({ user: z.string().min(1) }),
  // An outage passes, but the server will not change its mind about a refusal.
  retry: { when: (error) => error.status !== 401 },
  // Log in again when the stream stays broken, since the server may have forgotten the token.
  replaceAfter: "3s",
  async start({ config, signal, defer, check }) {
    const { user, token } = await fetchJson("login", { method: "POST", body: config.user, signal });
    const messages = new EventSource(`/api/messages?token=${token}`);
    defer(() => messages.close());
    await new Promise((resolve, reject) => {
      messages.onopen = resolve;
      messages.onerror = () => reject(new Error("The messages cannot be reached."));
      signal.onabort = () => reject(signal.reason);
    });
    function isConnected() {
      if (messages.readyState !== EventSource.OPEN) throw new Error("The connection was lost.");
    }
    check(isConnected, { every: "1s" });
    return { user, messages };
  },
});

export function logIn(app, user) {
  // After a refusal, the same name again is no change to the config.
  if (app.get("session.user") === user) void session.restart(app);
  else app.set("session", { enabled: true, user });
}

/** Stops the session and forgets the user. This needs no network. */
export const logOut = (app) => app.reset("session", { enabled: false });

/** A sentence for what `useService(session)` gives. */
export function describeSession({ state, value, error }) {
  if (state === "off") return "Any name will do, except “guest”.";
  if (state === "up") return `Logged in as ${value.user}.`;
  if (state === "failed") return error.message;
  return error ? `${error.message} Trying again…` : "Please wait…";
}
