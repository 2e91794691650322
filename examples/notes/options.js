// In a module of their own, the command can read these too: appcore check --options options.js
import { z } from "zod";

export default {
  application: { name: "notes" },
  // It holds the template, which the first run copies to the user's config folder.
  dataDirectory: new URL("data", import.meta.url),
  files: [{ findUp: ".notes.toml" }],
  envPrefix: "NOTES",
  schema: z.object({
    // A plain name, since a project's file comes with any cloned repository.
    notebook: z
      .string()
      .regex(/^[\w-]+$/)
      .default("personal"),
    pageSize: z.int().min(1).max(100).default(10),
    order: z.enum(["newest", "oldest"]).default("newest"),
  }),
};
