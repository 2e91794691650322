import type { AppView } from "../../app/api/AppView.js";

/** The app behind each rejection of `prepare`. It knows the secrets that a report must hide. */
export const failedLoads = new WeakMap<object, AppView>();
