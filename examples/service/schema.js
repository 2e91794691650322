import { z } from "zod";

export default z.object({
  name: z.string().optional(),
  greeting: z.string().default("Hello"),
  server: z
    .object({
      port: z.int().min(0).max(65_535).default(0),
      delay: z.number().min(0).default(0),
    })
    .prefault({}),
  admin: z.object({ token: z.string().min(1) }).optional(),
});
