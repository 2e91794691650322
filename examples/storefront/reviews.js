import { defineService } from "appcore";
import { fetchJson } from "./fetchJson.js";

/** A lazy feature. Only its page imports it, and `useReadyService` adds it to the app. */
export const reviews = defineService({
  name: "reviews",
  optional: true,
  retry: { attempts: 2 },
  start: ({ signal }) => fetchJson("reviews", { signal }),
});

// An app keeps the service that it was given, so an edit of this file needs a new app.
import.meta.hot?.accept(() => location.reload());
