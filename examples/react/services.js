import { defineService } from "appcore";
import { z } from "zod";

async function fetchJson(url, options) {
  const response = await fetch(url, options);
  if (!response.ok) throw new Error(`${url} answered ${response.status}.`);
  return response.json();
}

/** Off until someone logs in. Its value is `{ user, token }`. */
export const session = defineService({
  name: "session",
  optional: true,
  config: z.object({ user: z.string() }),
  start: ({ config, signal }) =>
    fetchJson("/api/login", { method: "POST", body: config.user, signal }),
});

export const logIn = (app, user) => app.set("session", { enabled: true, user });

/** Stops the session and all that need it, and forgets the user. This needs no network. */
export const logOut = (app) => app.reset("session", { enabled: false });

/** The user's stream of messages. It opens and closes with the session. */
export const messages = defineService({
  name: "messages",
  optional: true,
  needs: { session },
  start({ needs, defer }) {
    const stream = new EventSource(`/api/messages?token=${needs.session.token}`);
    defer(() => stream.close());
    return stream;
  },
});

/** The page works without this. To see that, block /api/tip in the browser's network panel. */
export const tips = defineService({
  name: "tips",
  optional: true,
  retry: { attempts: 2 },
  start: ({ signal }) => fetchJson("/api/tip", { signal }),
});
